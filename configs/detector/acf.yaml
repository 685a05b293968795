# Autocorrelation of the onset function at multiples of the beat (Gainza's baseline).
name: acf
tolerance: 2  # frames of 11.6 ms searched on either side of each multiple of the beat
