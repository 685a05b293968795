# Rendered: 2,079 stretches of songs, string quartets and symphonies (241 test), from engraved scores.
name: classical
split: null  # or train, validation, test; null is every track
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
