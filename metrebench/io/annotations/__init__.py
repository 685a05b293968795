"""Read a beat annotation, in any of the forms that docs/formats.md lists.

First `text_rows` or `json_beats` finds a time and a label for each beat. Then `positions` works out what the
labels mean.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from metrebench.io.annotations.json_beats import read_document
from metrebench.io.annotations.positions import to_beats
from metrebench.io.annotations.text_rows import read_rows
from metrebench.io.text import read_text
from metrebench.io.values import Beats

BEAT_SUFFIXES = (".beats", ".txt", ".csv", ".tsv", ".jams", ".json", ".lab")

_JSON = re.compile(r"\s*(\{|\[\s*[-\d\[\]{])")


def read_beats(path: str | Path) -> Beats:
    """The beats in an annotation file, with their positions in the bar if it gives them.

    An empty file gives no beats. A line that is not understood raises InputError.

    Example:
        >>> read_beats("waltz.beats").downbeats  # in seconds
        array([0.52, 2.02, 3.52])
    """
    path = Path(path)
    is_empty = os.path.isfile(path) and not path.stat().st_size  # noqa: PTH113 (it takes any name)
    text = "" if is_empty else read_text(path, warn=False)
    return to_beats(path, read_document(path, text) if _JSON.match(text) else read_rows(path, text))
