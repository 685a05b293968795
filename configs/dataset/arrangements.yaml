# Rendered: 1,897 multi-track MIDI arrangements (226 test), with compound, odd and changing metres.
name: arrangements
split: null  # or train, test; null is every track
