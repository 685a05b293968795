# Synthetic: 100 pieces in 5, 7, 9 and 11, standing in for Db3.
name: complex
size: 100        # pieces
seed: 0          # another seed gives other pieces
timing: natural  # or steady, drifting
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
