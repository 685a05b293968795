"""Beats as a file states them, with labels that are still text, and the names that their columns may have."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from metrebench.metre import Array, Metre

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
    """A file's beats.

    Attributes:
        labels: What their labels are, if the file says so or shows it.
        stated: Each ``# signature`` comment, with the time of the beat that follows it.
        downbeats: The bar lines, if they are listed apart from the beats.
        bar_lines: The file's name, header or layer says that it lists downbeats and not beats.
    """

    items: list[RawBeat]
    labels: LabelKind = ""
    stated: tuple[tuple[float, Metre], ...] = ()
    downbeats: Array | None = None
    bar_lines: bool = False
