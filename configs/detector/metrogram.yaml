# librosa's metrogram: the strongest ratio of bar to beat in the tempogram.
name: metrogram
win_length: 1536    # the tempogram's window, in frames of 23 ms
bars: [3, 4, 5, 7]  # the candidates
