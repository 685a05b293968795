"""The one model of metre. No other package parses a signature, numbers beats or works out a tempo.

- `signature`: a written `TimeSignature`, a track's labelled `Metre`, and the classes that compare them.
- `estimate`: a detector's `Estimate` and its `Section`s, and a user's `Hints`.
- `grid`: a `BeatGrid` of numbered beats, which `bars` views one `Bar` at a time.
- `tempo`: the tempo of some beats, and what counts as a break between them.
"""

from metrebench.metre.bars import Bar
from metrebench.metre.estimate import Array, Estimate, Hints, Panel, Section, score_panel, shared_fields
from metrebench.metre.grid import BeatGrid
from metrebench.metre.signature import (
    MAX_COUNT,
    SCHEMES,
    Metre,
    TimeSignature,
    family,
    fold,
    grouping_text,
    is_dotted,
    parse_metre,
    signature_class,
    written_metre,
)
from metrebench.metre.tempo import tempo_of, typical_interval

__all__ = [
    "MAX_COUNT",
    "SCHEMES",
    "Array",
    "Bar",
    "BeatGrid",
    "Estimate",
    "Hints",
    "Metre",
    "Panel",
    "Section",
    "TimeSignature",
    "family",
    "fold",
    "grouping_text",
    "is_dotted",
    "parse_metre",
    "score_panel",
    "shared_fields",
    "signature_class",
    "tempo_of",
    "typical_interval",
    "written_metre",
]
