# Synthetic: 314 duple and 6 triple pieces, standing in for Db1.
name: common
size: 320  # pieces
seed: 0    # another seed gives other pieces
