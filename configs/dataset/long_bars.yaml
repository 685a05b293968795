# Synthetic: 40 pieces in 13 and 15.
name: long_bars
size: 40  # pieces
seed: 0   # another seed gives other pieces
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
