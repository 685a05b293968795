# Discrete Fourier transform of 21 bands (Flannick, Hall and Kelly).
name: band_dft
grid: beats  # or metronome: the one tempo that fits the beats best, as in the paper
highest: 2   # spikes count below this many cycles a beat, from 1 to 6
