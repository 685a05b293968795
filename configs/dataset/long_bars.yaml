# Synthetic: 40 pieces in 13 and 15.
name: long_bars
size: 40  # pieces
seed: 0   # another seed gives other pieces
