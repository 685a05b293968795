"""Pure array functions that detectors share."""
