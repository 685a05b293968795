"""Predictions to figures: measures, intervals and tests."""
