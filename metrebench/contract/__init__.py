"""The interface of a detector: the `Music` that it is given, the checks on its answer, and the registry."""
