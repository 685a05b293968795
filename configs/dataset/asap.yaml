# Rendered: 24 piano performances in 2/4, 3/4, 4/4 and 6/8, with annotated beats.
name: asap
split: null  # or train, test; null is every track
