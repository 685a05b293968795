"""Tracks with their ground truth."""
