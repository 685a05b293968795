"""The stored record: its format, merging, and outside predictions."""
