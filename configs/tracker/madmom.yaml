# madmom's recurrent networks, then a dynamic Bayesian network (Böck, Krebs and Widmer).
name: madmom
min_bpm: 55.0   # the slowest tempo
max_bpm: 215.0  # the fastest
