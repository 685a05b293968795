# Rendered: 140 Turkish makam melodies in 3, 4, 5, 7, 9 and 11.
name: symbtr
split: null  # or train, test; null is every track
