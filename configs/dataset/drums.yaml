# Recorded: 13 drum tracks in four, with annotated beats.
name: drums
split: null  # or train, test; null is every track
