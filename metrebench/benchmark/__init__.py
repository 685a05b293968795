"""The researcher's job: detectors and datasets to a run."""
