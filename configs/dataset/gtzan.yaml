# Recorded: 118 GTZAN clips with annotated beats, mostly in four.
name: gtzan
split: null  # or train, test; null is every track
