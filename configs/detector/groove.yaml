# Autocorrelation of gated drum strokes, with tempo and subdivision (Agosti and Orrù).
name: groove
gate: 0.02       # the level at which the gate opens, as a fraction of the strong strokes'
small_peak: 0.1  # the height that the first small peak needs, as a fraction of the highest
