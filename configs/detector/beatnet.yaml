# BeatNet's network with its offline decoder, for bars of 2, 3 or 4.
name: beatnet
bars: [2, 3, 4]  # the beats per bar that it may answer
min_bpm: 55.0  # the slowest tempo that it may answer
max_bpm: 215.0  # and the fastest
