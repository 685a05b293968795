# Synthetic: 40 pieces whose metre changes.
name: changing
size: 40  # pieces
seed: 0   # another seed gives other pieces
