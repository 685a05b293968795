"""Run, cache, score, test significance and compare with stored tables."""
