# Rendered: 196 piano performances (35 test) with much rubato, with annotated beats.
name: piano
split: null  # or train, test; null is every track
