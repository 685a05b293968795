# Rendered: 42 drummers' performances from the Groove MIDI Dataset.
name: grooves
split: null  # or train, test; null is every track
