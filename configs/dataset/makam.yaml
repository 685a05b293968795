# Rendered: 574 Turkish makam melodies (86 test), mostly in additive metres.
name: makam
split: null  # or train, test; null is every track
