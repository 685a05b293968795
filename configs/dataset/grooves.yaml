# Rendered: 42 drummers' performances from the Groove MIDI Dataset.
name: grooves
split: null  # or train, test; null is every track
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
