# Spliced: recordings in 4/4, cut into 3/4, 5/4, 7/4, 7/8, 9/8 and 11/8.
name: spliced
source: null  # a dataset or a manifest with annotated beats; null is the clips of gtzan that are not classical
metres: [4/4, 3/4, 5/4, 7/4, 7/8, 9/8, 11/8]  # 4/4 is the control, which is cut too
split: null   # of the source; null is every track
fold: null          # keep one cross-validation fold
exclude_fold: null  # or keep all but one
folds: null         # how many to draw if there is no `fold` column; null is 5
fold_seed: null     # another seed draws other folds; null is 0
