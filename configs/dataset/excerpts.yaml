# Recorded: 261 stretches of commercial recordings with annotated beats, for training only.
name: excerpts
split: null  # or train, test; null is every track
