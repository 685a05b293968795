# Synthetic: the same pieces with a drifting tempo.
name: drifting
size: 80  # pieces
seed: 0   # another seed gives other pieces
