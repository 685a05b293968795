# Synthetic: exact drum grooves, straight and triplet.
name: quantised_grooves
size: 80  # pieces
seed: 0   # another seed gives other pieces
