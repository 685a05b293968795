"""Run a function over many files safely. Nothing here knows of music."""
