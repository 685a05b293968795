"""Files to values: audio, scores, beat annotations and tables."""
