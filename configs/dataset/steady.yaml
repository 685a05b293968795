# Synthetic: pieces at a metronomic tempo.
name: steady
size: 80  # pieces
seed: 0   # another seed gives other pieces
