"""The musician's job: one file or stream to an answer."""
