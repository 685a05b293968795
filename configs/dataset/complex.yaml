# Synthetic: 100 pieces in 5, 7, 9 and 11, standing in for Db3.
name: complex
size: 100        # pieces
seed: 0          # another seed gives other pieces
timing: natural  # or steady, drifting
