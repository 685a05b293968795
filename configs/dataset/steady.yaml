# Synthetic: pieces at a metronomic tempo.
name: steady
size: 80  # pieces
seed: 0   # another seed gives other pieces
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
