# Rendered: 65 multi-track MIDI arrangements in 3, 4, 5 and 7.
name: band
split: null  # or train, test; null is every track
