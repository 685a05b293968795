"""The baseline that every table shows."""

from metrebench.contract.music import Music


def majority(music: Music) -> int:
    """Always 4, without listening."""
    return 4
