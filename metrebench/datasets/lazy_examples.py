"""The examples that ``fit`` is given. Each opens its music only when that is needed.

A list of thousands therefore fits in memory, and a feature that is already stored costs no decoding.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

from metrebench.contract.feature_store import FeatureStore
from metrebench.contract.music import Music, keep_features
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.examples import Example, example_of, listed_fields
from metrebench.datasets.track import Track
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Beats

SR = 22050


def failed_step(error: BaseException) -> Callable[[Example], Any] | None:
    """If the error came from one example's music, what was being asked of that example."""
    return getattr(error, "_step", None)


@contextmanager
def _asking(step: Callable[[Any], Any]) -> Iterator[None]:
    try:
        yield
    except (Abstain, InputError) as error:
        vars(error)["_step"] = step
        raise


class _LazyMusic(Music):
    def __init__(self, track: Track, conditions: Conditions, store: FeatureStore) -> None:
        self._track, self._conditions, self._features = track, conditions, store

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # pickle and NumPy look for such names, and must not open the music
            raise AttributeError(name)
        with _asking(attrgetter(f"music.{name}")):
            return getattr(_opened(self)[0], name)

    def shared(self, analysis: Callable[..., Any], *args: Hashable) -> Any:
        with _asking(lambda example: example.music.shared(analysis, *args)):
            kept = self._features.get(analysis, args)
            return kept[0] if kept else _opened(self)[0].shared(analysis, *args)


@functools.lru_cache(maxsize=1)
def _opened(lazy: _LazyMusic) -> tuple[Music, Beats | None]:
    music, beats = load_music(lazy._track, lazy._conditions)
    keep_features(music, lazy._features)
    return music, beats


@functools.lru_cache(maxsize=1)
def _whole(lazy: _LazyMusic) -> Example:
    return example_of(lazy._track, *_opened(lazy), SR)


def _from_audio(name: str) -> Any:
    def read(example: Example) -> Any:
        with _asking(attrgetter(name)):
            return getattr(_whole(example.music), name)

    return property(read)


class LazyExample(Example):
    """An `Example` whose ``music.shared`` features go through ``store``."""

    audio, beats, positions = _from_audio("audio"), _from_audio("beats"), _from_audio("positions")
    signatures, beats_per_bar, offset = map(_from_audio, ("signatures", "beats_per_bar", "offset"))

    def __init__(self, track: Track, conditions: Conditions, store: FeatureStore) -> None:
        vars(self).update(listed_fields(track), sr=SR, music=_LazyMusic(track, conditions, store))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)
