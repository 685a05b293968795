# Rendered: Essen folk tunes, balanced over their metres.
name: folk
size: 200  # pieces
seed: 0    # another seed gives other pieces
