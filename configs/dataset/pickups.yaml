# Synthetic: pieces with and without a known pickup.
name: pickups
size: 100  # pieces
seed: 0    # another seed gives other pieces
