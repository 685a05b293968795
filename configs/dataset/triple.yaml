# Synthetic: 100 triple pieces, standing in for Db2.
name: triple
size: 100  # pieces
seed: 0    # another seed gives other pieces
