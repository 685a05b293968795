# librosa's beat_track: a tempogram, then dynamic programming (Ellis).
name: librosa
start_bpm: 120.0  # the tempo that is thought likeliest
tightness: 100.0  # how dearly a gap that differs from the period is paid for
