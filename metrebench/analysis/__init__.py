"""Signal processing for the classic detectors, as functions from arrays to arrays."""
