# Rendered: 2,079 stretches of songs, string quartets and symphonies (241 test), from engraved scores.
name: classical
split: null  # or train, validation, test; null is every track
