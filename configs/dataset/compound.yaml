# Synthetic: 60 pieces in 6/8, 9/8 and 12/8.
name: compound
size: 60  # pieces
seed: 0   # another seed gives other pieces
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
