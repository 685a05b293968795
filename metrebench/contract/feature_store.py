"""Keep a trainable detector's ``music.shared`` features on disk.

Each fold is fitted in a process of its own, and each track is answered in yet another. This is how a feature
is nevertheless computed once.
"""

from __future__ import annotations

import inspect
import pickle
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle

from metrebench.errors import Abstain
from metrebench.workers.cache import Cache, digest


@dataclass(frozen=True)
class FeatureStore:
    """The features of one detector, whose source has the digest ``code``, on one piece of music."""

    cache: Cache
    code: str
    music_key: str = ""

    def of_music(self, key: str) -> FeatureStore:
        return replace(self, music_key=key)

    def get(self, analysis: Callable[..., Any], args: tuple[Hashable, ...]) -> tuple[Any, float] | None:
        """The stored value and the CPU seconds that it took. A stored abstention is raised again."""
        found = None
        if (key := self._key(analysis, args)) and (content := self.cache.get_bytes(key)):
            with suppress(Exception):  # whatever keeps it from loading, it can be computed again
                found = pickle.loads(content)
        if found and isinstance(found[0], Abstain):
            raise found[0]
        return found

    def put(self, analysis: Callable[..., Any], args: tuple[Hashable, ...], value: Any, cost: float) -> None:
        if key := self._key(analysis, args):
            with suppress(pickle.PicklingError, TypeError):
                self.cache.put_bytes(key, cloudpickle.dumps((value, cost)))

    def _key(self, analysis: Callable[..., Any], args: tuple[Hashable, ...]) -> str:
        """Empty for what is not kept: our own analyses, which are large, and anything with hidden state.

        A method or a closure may depend on what was fitted, so keeping it could leak one fold into another.
        """
        if not inspect.isfunction(analysis) or analysis.__closure__ or analysis.__name__ == "<lambda>":
            return ""
        if str(analysis.__module__).startswith("metrebench."):
            return ""
        name = [analysis.__module__, analysis.__qualname__, analysis.__code__.co_firstlineno]
        try:
            return digest(
                [self.code, self.music_key, name, analysis.__defaults__, analysis.__kwdefaults__, args]
            )
        except TypeError:
            return ""
