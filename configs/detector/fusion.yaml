# Our own detector, for common and odd metres alike, with a calibrated confidence.
name: fusion
min_confidence: 0.0  # abstain below this probability
fold: null           # accepted, and has no effect
