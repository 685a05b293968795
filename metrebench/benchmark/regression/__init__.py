"""Work on stored runs: recompute and compare their predictions, update them, or add detectors to a copy."""
