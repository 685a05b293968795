# madmom's recurrent downbeat tracker, for bars of 3, 4, 5, 7, 9 or 11.
name: madmom_all
bars: [3, 4, 5, 7, 9, 11]  # the beats per bar that it may answer
min_bpm: 55.0  # the slowest tempo that it may answer
max_bpm: 215.0  # and the fastest
