"""Random choices that come out the same on every machine.

Python promises a stable sequence only for ``random.Random(integer).random()``, so everything here is
arithmetic on that. For the same reason the composer calls no transcendental function, and never adds
floats with ``sum``, whose rounding changed in Python 3.12.
"""

import random
from collections.abc import Sequence
from typing import TypeVar

from metrebench.errors import InputError

T = TypeVar("T")
STREAMS = 256


class RandomStream:
    """One of the independent random streams of a seed. Drawing from one never affects another.

    >>> RandomStream(seed=1, stream=0).pick(["verse", "chorus"]) in ("verse", "chorus")
    True
    """

    def __init__(self, seed: int, stream: int) -> None:
        if seed < 0 or seed != int(seed):
            raise InputError(f"cannot compose from the seed {seed}; give a whole number from 0 upwards")
        self.random = random.Random(int(seed) * STREAMS + stream).random

    def happens(self, probability: float) -> bool:
        """True with this probability."""
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """A uniform draw from ``low`` to ``high``."""
        return low + (high - low) * self.random()

    def integer(self, low: int, high: int) -> int:
        """From ``low`` to ``high``, both included."""
        return low + int((high - low + 1) * self.random())

    def pick(self, options: Sequence[T]) -> T:
        """One of the options. Repeat an option to make it likelier."""
        return options[int(len(options) * self.random())]

    def spread(self, deviation: float) -> float:
        """A bell-shaped error with this standard deviation, and never more than three of them."""
        return (self.random() + self.random() + self.random() - 1.5) * 2 * deviation
