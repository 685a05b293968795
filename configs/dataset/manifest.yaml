# Your own audio or scores, listed in a manifest.
name: manifest
path: null   # the CSV file
split: null  # or train, test; null is every track
