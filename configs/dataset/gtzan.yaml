# Recorded: 118 GTZAN clips (49 classical) with annotated beats, mostly in four.
name: gtzan
split: null  # or test; null is every track
