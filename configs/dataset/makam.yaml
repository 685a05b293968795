# Rendered: 574 Turkish makam melodies (86 test), mostly in additive metres.
name: makam
split: null  # or train, test, or the two parts of train: subtrain, validation; null is every track
