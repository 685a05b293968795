"""A benchmark for musical metre detection: music in, beats per bar out."""

__version__ = "0.1.0"
