# Synthetic: 60 pieces in 6/8, 9/8 and 12/8.
name: compound
size: 60  # pieces
seed: 0   # another seed gives other pieces
