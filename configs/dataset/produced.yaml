# Recorded: 16 excerpts of produced music in two, three, four and five.
name: produced
split: null  # or train, test; null is every track
