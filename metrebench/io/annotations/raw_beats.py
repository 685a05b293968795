"""Beats as a file states them, with labels that are still text, and the names that their columns may have."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

ADVICE = "write one beat a line, as seconds and then the position in the bar"
ASAP_LABEL = re.compile(r"(db|br?)(?:,([\d+]+/\d+)?(?:,.*)?)?", re.IGNORECASE)
AIST_DOWNBEAT = "384"  # the label of a downbeat in RWC's original annotations

LabelKind = Literal["positions", "flags", ""]

# What a header or a key may call each column, best first.
TIME_NAMES = (
    *("time", "times", "t", "seconds", "sec", "secs", "beat_time", "beat_times", "timestamp"),
    *("start", "start_time", "onset", "onset_time"),
)
POSITION_NAMES = (
    *("position", "positions", "pos", "beat_position", "beat_positions", "beat_pos"),
    *("beat_in_bar", "beat_number"),
)
LABEL_NAMES = ("beat", "label", "value", "count")  # which may hold either positions or flags
FLAG_NAMES = ("downbeat", "is_downbeat", "isdownbeat", "downbeat_flag", "downbeats")


@dataclass(frozen=True)
class RawBeat:
    """One beat, at ``time`` seconds. ``where`` places it in the file for error messages, as in "line 3"."""

    where: str
    time: float
    label: str
    signature: tuple[int, int] | None = None


@dataclass(frozen=True)
class RawBeats:
    """A file's beats. ``labels`` is what the file's header says that their labels are, if it has one.

    ``all_tapped`` means that each is a beat to be scored, even if a bar of 6/8 has six of them.
    """

    items: list[RawBeat]
    labels: LabelKind = ""
    all_tapped: bool = False
