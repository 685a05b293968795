# Our own detector, for common and odd metres alike, with a calibrated confidence.
name: fusion
model: null          # a folder that `metrebench train` wrote; null is the packaged model
min_confidence: 0.0  # abstain below this probability
fold: null           # accepted, and has no effect
