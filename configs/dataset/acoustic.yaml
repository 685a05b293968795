# Recorded: 203 acoustic recordings (116 test, 66 of them model-labelled), with compound and odd metres.
name: acoustic
split: null  # or test, validation; null is every track
