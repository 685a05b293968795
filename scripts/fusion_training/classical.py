"""Chamber music, songs and chorales from music21's corpus, played freely.

Triple time in real recordings is mostly classical, and classical music marks its bars with harmony more
than with accents. None of these scores is in any dataset.
"""

from __future__ import annotations

import importlib.util
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from metrebench.datasets.sources import Held
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.scores.reading import read_score
from metrebench.io.values import Notes

_COMPOSERS = (
    "beethoven",
    "chopin",
    "cpebach",
    "handel",
    "haydn",
    "mozart",
    "schumann_clara",
    "schumann_robert",
    "verdi",
)
_LARGEST_BYTES = 90_000  # larger files are whole works, whose metre changes
_ENSEMBLES = (
    (0,),
    (0,),
    (6,),
    (48,),
    (49,),
    (48, 49, 44),
    (40, 41, 42),
    (40, 48, 73, 68),
    (71, 60, 70, 73),
    (52, 19),
)


def _track(path: Path, corpus: Path) -> Track | None:
    try:
        score = read_score(path)
    except InputError:
        return None
    name = path.relative_to(corpus).with_suffix("").as_posix()
    return Track(name, Held(score.notes, "rendered"), score.metre, beats=score.beats) if score.beats else None


def tracks() -> list[Track]:
    spec = importlib.util.find_spec("music21")
    assert spec and spec.origin
    corpus = Path(spec.origin).with_name("corpus")
    paths = [path for name in _COMPOSERS for path in sorted((corpus / name).rglob("*.mxl"))]
    paths += sorted((corpus / "bach").glob("*.mxl"))[::4]
    found = Parallel(-1)(
        delayed(_track)(path, corpus) for path in paths if path.stat().st_size < _LARGEST_BYTES
    )
    return [track for track in found if track]


def interpreted(notes: Notes, rng: np.random.Generator) -> Notes:
    """The notes given to an ensemble by register, with swells, uneven touch and loose timing."""
    ensemble = np.array(_ENSEMBLES[rng.integers(len(_ENSEMBLES))])
    program = ensemble[np.clip((84 - notes.pitch.astype(int)) * len(ensemble) // 44, 0, len(ensemble) - 1)]
    knots = np.arange(0, notes.end + 4, 4.0)
    swell = np.interp(notes.onset, knots, rng.normal(0, 14, len(knots)))
    velocity = np.clip(75 + swell + rng.normal(0, 7, len(notes)), 25, 127).astype(int)
    onset = np.maximum(notes.onset + rng.normal(0, rng.uniform(0.005, 0.025), len(notes)), 0)
    held = notes.duration * rng.uniform(0.75, 1.15)
    return replace(notes, onset=onset, duration=held, velocity=velocity, program=program).select(
        np.argsort(onset)
    )
