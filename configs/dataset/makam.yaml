# Rendered: 574 Turkish makam melodies (86 test), mostly in additive metres.
name: makam
split: null  # or train, test, or the two parts of train: subtrain, validation; null is every track
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
