# Small-to-Large Periodicity Transform of 21 bands (Flannick, Hall and Kelly).
name: periodicity
grid: beats      # or metronome: the one tempo that fits the beats best, as in the paper
threshold: 0.03  # the share of a band's energy, beyond chance, that a period needs
enough: 0.8      # the share of the best score that the answer must reach
