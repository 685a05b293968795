# Autocorrelation of inter-onset intervals on a semiquaver grid (Jansson, after Brown).
name: ioi
window: 12            # a peak is the highest of this many semiquavers around it
onset_threshold: 1.0  # the height that a recording's onset needs, in standard deviations
