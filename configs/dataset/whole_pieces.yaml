# Rendered: whole test pieces of arrangements, half of them with changes of metre.
name: whole_pieces
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
