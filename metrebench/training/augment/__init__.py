"""Data augmentation: changes to the notes or the spectrograms of a piece, with its labels kept true."""
