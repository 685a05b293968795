"""A detector's outcome on one piece, and the cache of outcomes.

An outcome is a dict of plain values. Its ``status`` is ``ok``, ``abstained``, ``error`` or ``timeout``.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from metrebench.contract.dependencies import file_state
from metrebench.contract.registry import Spec
from metrebench.metre import Estimate
from metrebench.workers.cache import Cache, digest

Outcome = dict[str, Any]


def failure(message: str, status: str = "error") -> Outcome:
    """The outcome of a detector that gave no estimate."""
    return {"status": status, "message": message}


def estimate_fields(estimate: Estimate) -> Outcome:
    """The parts of an estimate that fit in a table row."""
    return {
        "tempo": estimate.tempo and round(estimate.tempo, 2),
        "signature": estimate.signature,
        "subdivision": estimate.subdivision,
        "pickup": estimate.pickup and round(estimate.pickup, 3),
        "grouping": "+".join(map(str, estimate.grouping)) if estimate.grouping else None,
        "confidence": estimate.confidence and round(estimate.confidence, 4),
        "runner_up": estimate.runner_up,
    }


class OutcomeCache:
    """Outcomes by music and detector. A ``folder`` of None keeps nothing. ``hits`` counts those found."""

    def __init__(self, folder: Path | None) -> None:
        self._cache = None if folder is None else Cache(folder)
        self.hits = 0

    def get(self, music_key: str, spec: Spec) -> Outcome | None:
        """The cached outcome of this detector on the music with this key, if there is one."""
        found = self._cache.get(_key(music_key, spec)) if self._cache and spec.code else None
        self.hits += bool(found)
        return found

    def put(self, music_key: str, spec: Spec, outcome: Outcome) -> None:
        """Keep an answer or an abstention. Errors and time-outs may be temporary, so they are tried again.

        Nothing is kept if one of the detector's files has changed since its cache key was computed.
        """
        if not self._cache or not spec.code or outcome["status"] not in ("ok", "abstained"):
            return
        if all(file_state(path) == state for path, state in spec.files.items()):
            self._cache.put(_key(music_key, spec), outcome)


def _key(music_key: str, spec: Spec) -> str:
    return digest([music_key, spec.code, dict(spec.params)])
