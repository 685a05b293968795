# Recorded: 144 stretches of commercial pop and electronic recordings in four with annotated beats, for training only.
name: charts
split: null  # or train; null is every track
