"""Tell the parameters that a stored run's job set from those that it left at their defaults.

A detector is recomputed with the former, and with today's defaults for the rest.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from metrebench.contract.registry import DetectorSpec

# Runs of release 0.1.0 do not say which they chose. These were its defaults.
_BSM = {"band": 0.08, "peak_weight": 1.5, "weighting": "near", "max_pairs": 1024}
_FIRST_DEFAULTS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("bsm_edm", "bsm_cosine", "bsm_kl"), _BSM),
    "acf": {"tolerance": 2},
    "asm": {"excerpt": 12.0, "longest_bar": 3.5, "anacrusis": True, "note_threshold": 1000.0},
    "periodicity": {"grid": "beats", "threshold": 0.03, "enough": 0.8},
    "band_dft": {"grid": "beats", "highest": 2},
    "ioi": {"window": 12, "onset_threshold": 1.0},
    "groove": {"gate": 0.02, "small_peak": 0.1},
    "fusion": {"min_confidence": 0.0, "fold": None},
    "metrogram": {"win_length": 1536, "bars": [3, 4, 5, 7]},
}


def as_stored(value: object) -> Any:
    """A value as run.json would give it back, with lists for tuples."""
    return json.loads(json.dumps(value, default=repr))


def plain_defaults(spec: DetectorSpec) -> dict[str, Any]:
    """A detector's parameters as run.json would hold them."""
    return dict(as_stored(dict(spec.params)))


def chosen(about: Mapping[str, Any], today: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that the job set. If run.json lacks that list, all that are not defaults count."""
    if isinstance(overridden := about.get("overridden"), list):
        return {key: value for key, value in about["params"].items() if key in overridden}
    usual = {**today, **_FIRST_DEFAULTS.get(about["name"], {})}
    return {key: value for key, value in about["params"].items() if (key, value) not in usual.items()}
