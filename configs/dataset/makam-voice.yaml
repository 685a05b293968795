# Recorded: 5 unaccompanied sung phrases in 9/8.
name: makam-voice
split: null  # or train, test; null is every track
