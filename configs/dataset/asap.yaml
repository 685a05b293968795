# Rendered: 24 piano performances in 2/4, 3/4, 4/4 and 6/8, with annotated beats.
name: asap
split: null  # or train, test; null is every track
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
