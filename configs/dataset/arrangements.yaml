# Rendered: 1,897 multi-track MIDI arrangements (226 test), with compound, odd and changing metres.
name: arrangements
split: null  # or train, test, or the two parts of train: subtrain, validation; null is every track
