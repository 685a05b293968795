# A comb filter for the period, then dynamic programming (Gainza).
name: gainza
tightness: 100.0  # how dearly a gap that differs from the period is paid for
