"""What MusicXML and Humdrum have in common: tied notes in written bars. Repeats are played once."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.errors import InputError
from metrebench.io.scores.notation import Section, bar_length, make_clock, notate
from metrebench.io.values import Notes, Score
from metrebench.metre import Metre

VELOCITY = 80
SLACK = 0.02  # crotchets by which rounded lengths may miss one another
LONGEST = 10_000  # crotchets in a note or a rest
SLOWEST, FASTEST = 1, 10_000  # crotchets a minute
GRACES = "left out {} grace note(s), which have no written length"


class Head(NamedTuple):
    """A written note, timed in crotchets. It is ``tied`` if it continues an earlier one in its ``part``."""

    onset: float
    pitch: int
    length: float
    program: int
    drum: bool
    part: int
    tied: bool


@dataclass
class Engraved:
    """What a reader gathers, timed in crotchets.

    Attributes:
        lines: the start, every bar line, and the end.
        signatures: by the time from which they hold. None is free metre.
        tempi: crotchets a minute, likewise.
        faults: how often each message applies. ``{}`` in a message stands for that number.
    """

    heads: list[Head] = field(default_factory=list)
    lines: list[float] = field(default_factory=lambda: [0.0])
    signatures: dict[float, Metre | None] = field(default_factory=dict)
    tempi: dict[float, float] = field(default_factory=dict)
    faults: Counter[str] = field(default_factory=Counter)

    def add(self, head: Head) -> None:
        if 0 <= head.pitch <= 127:
            self.heads.append(head)
        else:
            self.faults["left out {} note(s) of an impossible pitch"] += 1

    def score(self, path: Path) -> Score:
        warnings = [message.replace("{}", str(count)) for message, count in self.faults.items()]
        if not self.heads:
            cause = f" that can be read ({warnings[0]})" if warnings else ""
            raise InputError(f"{path} has no notes{cause}; leave it out or export it again")
        onsets, pitch, length, program, drum, *_ = map(np.array, zip(*_joined(self.heads), strict=True))
        clock = make_clock([(at, 60 / bpm) for at, bpm in self.tempi.items() if SLOWEST <= bpm <= FASTEST])
        onset, ends = clock(onsets), onsets + length
        notes = Notes(onset, clock(ends) - onset, pitch, np.full(len(pitch), VELOCITY), program, drum, onsets)
        sections, fits = _sections(self.lines, self.signatures)
        score = notate(notes, sections, (onsets[0], ends.max()), clock)
        if not fits:
            warnings.append("most bars do not add up to their signature, so it has no reference beats")
            score = replace(score, beats=None, pickup=None)
        return replace(score, warnings=tuple(warnings))


def _joined(heads: list[Head]) -> list[Head]:
    """The notes in order. A tie that continues nothing is struck, so that no note is lost."""
    notes: list[Head] = []
    sounding: dict[tuple[int, int], list[int]] = {}
    for head in sorted(head._replace(onset=round(head.onset, 9)) for head in heads):
        held = sounding.setdefault((head.part, head.pitch), [])
        held[:] = [i for i in held[-8:] if notes[i].onset + notes[i].length > head.onset - SLACK]
        ending = [i for i in held if notes[i].onset + notes[i].length < head.onset + SLACK]
        if head.tied and ending:
            first = notes[ending[0]]
            notes[ending[0]] = first._replace(length=head.onset + head.length - first.onset)
        else:
            held.append(len(notes))
            notes.append(head)
    return notes


def _sections(lines: list[float], signatures: dict[float, Metre | None]) -> tuple[list[Section], bool]:
    """Where the count of bars starts afresh, and whether most of the written bars fit their signatures.

    A short bar under a new signature is a pickup. Any other odd bar, such as half of one at a repeat sign
    or a cadenza, runs on, and the next whole bar sets the count right.
    """
    marks = sorted(signatures.items(), key=lambda mark: mark[0], reverse=True)
    bars = [(start, stop) for start, stop in pairwise(lines) if stop - start > SLACK]
    sections: list[Section] = []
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
            astray = min((start - sections[-1][0]) % length, (sections[-1][0] - start) % length) > SLACK
            ends_astray = min((stop - sections[-1][0]) % length, (sections[-1][0] - stop) % length) > SLACK
            fitting.append(whole or not ends_astray or (not astray and stop - start < length))
            if whole and astray and start > sections[-1][0]:
                sections.append((start, metre))
    sections.sort(key=lambda section: section[0])
    return sections, len(fitting) < 4 or 2 * sum(fitting) > len(fitting)
