"""The steps of reading a beat annotation. `metrebench.io.beats` puts them together."""
