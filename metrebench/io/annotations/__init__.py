"""The two steps of reading a beat annotation, which `metrebench.io.beats` puts together.

First `text_rows` or `json_beats` finds a time and a label for each beat. Then `positions` works out what the
labels mean.
"""
