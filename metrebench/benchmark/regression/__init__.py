"""Recompute a stored run, compare the predictions with those that it holds, and update them."""
