# Rendered: 196 piano performances (35 test) with much rubato, with annotated beats.
name: piano
split: null  # or train, test, or the two parts of train: subtrain, validation; null is every track
