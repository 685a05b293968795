"""What the MusicXML and Humdrum readers gather, and how it becomes a `Score`.

Both formats give notes in written bars. Here ties are joined, and the bars are checked against their
signatures. `repeats` can first put the bars in the order in which they are played.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.notation import SignatureChange, bar_length, make_clock, notate
from metrebench.io.values import CUE_NOTES_WARNING, GRACE_NOTES_WARNING, Notes, Score
from metrebench.metre import Metre

VELOCITY = 80
SLACK = 0.02  # crotchets by which rounded lengths may miss one another
LONGEST = 10_000  # crotchets in a note or a rest
SLOWEST, FASTEST = 1, 10_000  # crotchets a minute


class WrittenNote(NamedTuple):
    """A written note, timed in crotchets. It is ``tied`` if it continues an earlier one in its ``part``."""

    onset: float
    pitch: int
    length: float
    program: int
    drum: bool
    part: int
    tied: bool


class RepeatSign(Enum):
    """The signs that decide the order in which bars are played."""

    MOVEMENT = auto()  # the start of a movement, to which a da capo returns
    REPEAT_START = auto()
    REPEAT_END = auto()
    ENDING_START = auto()
    ENDING_END = auto()
    SEGNO = auto()
    CODA = auto()
    TO_CODA = auto()
    FINE = auto()
    DA_CAPO = auto()
    DAL_SEGNO = auto()


class RepeatMark(NamedTuple):
    """A sign at a time in crotchets.

    ``passes`` holds the numbers over an ending, or how often a repeat is played in all. ``name`` tells
    one segno or coda from another.
    """

    time: float
    sign: RepeatSign
    passes: tuple[int, ...] = ()
    name: str = ""


@dataclass
class WrittenScore:
    """What a reader gathers, timed in crotchets.

    Attributes:
        lines: the start, every bar line, and the end.
        signatures: by the time from which they hold. None is free metre.
        tempi: crotchets a minute, likewise.
        faults: how often each message applies. ``{}`` in a message stands for that number.
        marks: the repeat signs and jumps.
        order: the (start, stop) of each passage in playing order, if the file lists them outright.
    """

    notes: list[WrittenNote] = field(default_factory=list)
    lines: list[float] = field(default_factory=lambda: [0.0])
    signatures: dict[float, Metre | None] = field(default_factory=dict)
    tempi: dict[float, float] = field(default_factory=dict)
    faults: Counter[str] = field(default_factory=Counter)
    marks: list[RepeatMark] = field(default_factory=list)
    order: list[tuple[float, float]] = field(default_factory=list)

    def add(self, written: WrittenNote) -> None:
        if 0 <= written.pitch <= 127:
            self.notes.append(written)
        else:
            self.faults["left out {} note(s) of an impossible pitch"] += 1

    def score(self, path: Path) -> Score:
        warnings = [message.replace("{}", str(count)) for message, count in self.faults.items()]
        if not self.notes:
            cause = f" that can be read ({warnings[0]})" if warnings else ""
            raise InputError(f"{path} has no notes{cause}; leave it out or export it again")
        onsets, pitch, length, program, drum, *_ = map(np.array, zip(*_joined(self.notes), strict=True))
        clock = make_clock([(at, 60 / bpm) for at, bpm in self.tempi.items() if SLOWEST <= bpm <= FASTEST])
        onset, ends = clock(onsets), onsets + length
        notes = Notes(onset, clock(ends) - onset, pitch, np.full(len(pitch), VELOCITY), program, drum, onsets)
        sections, fits = _sections(self.lines, self.signatures)
        score = notate(notes, sections, (onsets[0], ends.max()), clock)
        if not fits:
            warnings.append("most bars do not add up to their signature, so it has no reference beats")
            score = replace(score, beats=None, pickup=None)
        grace_notes, cue_notes = self.faults[GRACE_NOTES_WARNING], self.faults[CUE_NOTES_WARNING]
        return replace(score, warnings=tuple(warnings), grace_notes=grace_notes, cue_notes=cue_notes)


def _joined(written_notes: list[WrittenNote]) -> list[WrittenNote]:
    """The notes in order. A tie that continues nothing is struck, so that no note is lost."""
    notes: list[WrittenNote] = []
    sounding: dict[tuple[int, int], list[int]] = {}
    for written in sorted(written._replace(onset=round(written.onset, 9)) for written in written_notes):
        held = sounding.setdefault((written.part, written.pitch), [])
        held[:] = [i for i in held[-8:] if notes[i].onset + notes[i].length > written.onset - SLACK]
        ending = [i for i in held if notes[i].onset + notes[i].length < written.onset + SLACK]
        if written.tied and ending:
            first = notes[ending[0]]
            notes[ending[0]] = first._replace(length=written.onset + written.length - first.onset)
        else:
            held.append(len(notes))
            notes.append(written)
    return notes


def _sections(
    lines: list[float], signatures: dict[float, Metre | None]
) -> tuple[list[SignatureChange], bool]:
    """Where the count of bars starts afresh, and whether most of the written bars fit their signatures.

    A short bar under a new signature is a pickup. Any other odd bar, such as half of one at a repeat sign
    or a cadenza, runs on, and the next whole bar sets the count right.
    """
    marks = sorted(signatures.items(), key=lambda mark: mark[0], reverse=True)
    bars = [(start, stop) for start, stop in pairwise(lines) if stop - start > SLACK]
    sections: list[SignatureChange] = []
    metre, fitting = None, []
    for number, (start, stop) in enumerate(bars):
        due = []
        while marks and marks[-1][0] < stop - SLACK:
            due.append(marks.pop())
        for at, new in due:
            if new == metre and sections:
                continue
            metre, line = new, max(at, start)
            if metre and stop - line < bar_length(metre) - SLACK and number + 1 < len(bars):
                if not sections:
                    line = stop - bar_length(metre)
                elif not marks or marks[-1][0] > stop + SLACK:
                    line = stop
            sections.append((line, metre))
        if metre and sections[-1][0] < stop - SLACK:
            length = bar_length(metre)
            whole = abs(stop - start - length) < SLACK
            off_grid = min((start - sections[-1][0]) % length, (sections[-1][0] - start) % length) > SLACK
            ends_off_grid = min((stop - sections[-1][0]) % length, (sections[-1][0] - stop) % length) > SLACK
            fitting.append(whole or not ends_off_grid or (not off_grid and stop - start < length))
            if whole and off_grid and start > sections[-1][0]:
                sections.append((start, metre))
    sections.sort(key=lambda section: section[0])
    return sections, len(fitting) < 4 or 2 * sum(fitting) > len(fitting)
