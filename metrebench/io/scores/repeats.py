"""Put the bars of a MusicXML or Humdrum score in the order in which a musician would play them.

The usual conventions hold. A repeat with no start sign goes back to the previous repeat or to the start of
the movement. After a da capo or dal segno, repeats are not taken again, the last ending is played, and
"Fine" and "To Coda" take effect.
"""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.scores.written_bars import SLACK, RepeatMark, RepeatSign, WrittenScore

MAX_GROWTH = 50  # times as many bars played as written
ALWAYS_PLAYED = 1000  # bars, however few are written
DEFAULT_BPM = 120.0

_TARGETS = (
    RepeatSign.MOVEMENT,
    RepeatSign.REPEAT_START,
    RepeatSign.ENDING_START,
    RepeatSign.SEGNO,
    RepeatSign.CODA,
)
_WORDS = {
    RepeatSign.DAL_SEGNO: r"(.* )?(d\. ?s\b|dal segno|dal 𝄋).*|ds( al .*)?",
    RepeatSign.DA_CAPO: r"(.* )?(d\. ?c\b|da capo).*|dc( al .*)?",
    RepeatSign.TO_CODA: r"(to|al|alla) (coda|𝄌).{0,3}",
    RepeatSign.FINE: r"fine",
    RepeatSign.CODA: r"(𝄌 ?)?coda|𝄌",
    RepeatSign.SEGNO: r"segno|𝄋",
}


def sign_of_words(text: str) -> RepeatSign | None:
    """The sign that printed words stand for, such as `RepeatSign.DA_CAPO` for "D.C. al Fine"."""
    plain = " ".join(text[:80].lower().split()).strip("()[]. ")
    return next((sign for sign, pattern in _WORDS.items() if re.fullmatch(pattern, plain)), None)


def with_repeats(written: WrittenScore, path: Path) -> WrittenScore:
    """The same music with every repeated passage written out. ``path`` is for messages."""
    played = WrittenScore(faults=written.faults.copy())
    lines = sorted(set(written.lines))
    passages = written.order or _PlayingOrder(lines, written.marks, played).passages()
    notes = sorted(written.notes)
    onsets = [note.onset for note in notes]
    signatures, tempi = sorted(written.signatures.items()), sorted(written.tempi.items())
    now = 0.0
    for start, stop in passages:
        if stop - start < SLACK:
            continue
        shift = now - start
        inside = slice(bisect_left(onsets, start - SLACK), bisect_left(onsets, stop - SLACK))
        played.notes += [note._replace(onset=max(note.onset + shift, now)) for note in notes[inside]]
        inside = slice(bisect_right(lines, start + SLACK), bisect_right(lines, stop + SLACK))
        played.lines += [line + shift for line in lines[inside]]
        # What was in force at the passage's start holds again, whatever came before it in playing.
        played.tempi[now] = DEFAULT_BPM
        played.tempi |= {max(at + shift, now): bpm for at, bpm in tempi if at < stop - SLACK}
        played.signatures |= {max(at + shift, now): metre for at, metre in signatures if at < stop - SLACK}
        now += stop - start
        if len(played.lines) > max(ALWAYS_PLAYED, MAX_GROWTH * len(lines)):
            raise InputError(f"the repeats of {path} make it over {MAX_GROWTH} times as long; check them")
    return played


@dataclass
class _Ending:
    """Bars up to the bar line ``stop`` that are played only on some ``passes`` through a repeat."""

    passes: tuple[int, ...]
    stop: int
    total_passes: int = 2  # of the repeat to which it belongs
    is_last: bool = False


class _PlayingOrder:
    """Follows the signs from bar to bar. A place is the index of a bar line, and of the bar after it."""

    def __init__(self, lines: list[float], marks: list[RepeatMark], played: WrittenScore) -> None:
        self._lines, self._faults, self._end = lines, played.faults, len(lines) - 1
        self._signs: dict[RepeatSign, dict[int, RepeatMark]] = defaultdict(dict)
        for mark in marks:
            if mark.sign in _TARGETS:
                place = bisect_right(lines, mark.time + SLACK) - 1
            else:
                place = min(bisect_left(lines, mark.time - SLACK), self._end)
            self._signs[mark.sign].setdefault(place, mark)
        self._endings = self._find_endings()

    def passages(self) -> Iterator[tuple[float, float]]:
        """The start and stop, in crotchets, of each run of consecutive bars."""
        first = stop = 0
        for bar in self._bars():
            if bar != stop:
                yield self._lines[first], self._lines[stop]
                first = bar
            stop = bar + 1
        yield self._lines[first], self._lines[stop]

    def _bars(self) -> Iterator[int]:
        signs = self._signs
        jumps = dict.fromkeys(signs[RepeatSign.DA_CAPO], RepeatSign.DA_CAPO)
        jumps |= dict.fromkeys(signs[RepeatSign.DAL_SEGNO], RepeatSign.DAL_SEGNO)
        place, repeat_start, this_pass = 0, 0, 1
        jumped_from, to_coda = 0, None  # while the music is played again after a da capo or dal segno
        ending: _Ending | None = None
        while place < self._end:
            starts_repeat = place in signs[RepeatSign.REPEAT_START] or place in signs[RepeatSign.MOVEMENT]
            if starts_repeat and place != repeat_start:
                repeat_start, this_pass = place, 1
            if place in self._endings:
                ending = self._endings[place]
                if (ending.total_passes if jumped_from else this_pass) not in ending.passes:
                    place = ending.stop
                    if ending.is_last:
                        repeat_start, this_pass = place, 1
                    ending = None
                    continue
            yield place
            place += 1
            finished, ending = (ending, None) if ending and place >= ending.stop else (None, ending)
            repeat = signs[RepeatSign.REPEAT_END].get(place)
            if repeat and not jumped_from:
                total = finished.total_passes if finished else max(repeat.passes, default=2)
                if this_pass < total:
                    place, this_pass, ending = repeat_start, this_pass + 1, None
                    continue
            if jumped_from and to_coda and place == to_coda[0]:
                place, jumped_from, ending = to_coda[1], 0, None
            elif jumped_from and (place in signs[RepeatSign.FINE] or place >= jumped_from):
                place, jumped_from, ending = max(place, jumped_from), 0, None
            elif place in jumps and (target := self._target(jumps.pop(place), place)) is not None:
                to_coda = self._coda(target, place)
                place, jumped_from, ending = target, place, None
            elif not repeat and not finished:
                continue
            repeat_start, this_pass = place, 1

    def _target(self, jump: RepeatSign, place: int) -> int | None:
        """Where the da capo or dal segno at ``place`` returns to."""
        if jump is RepeatSign.DA_CAPO:
            return max((at for at in self._signs[RepeatSign.MOVEMENT] if at < place), default=0)
        segni = {at: mark for at, mark in self._signs[RepeatSign.SEGNO].items() if at < place}
        named = [at for at, mark in segni.items() if mark.name == self._signs[jump][place].name]
        if not segni:
            self._faults["ignored {} dal segno with no segno before it"] += 1
        return max(named or segni, default=None)

    def _coda(self, target: int, jump: int) -> tuple[int, int] | None:
        """Where the music that is played again leaves for the coda, and where the coda starts.

        Many scores print the coda sign at both places, and not the words "To Coda" at the first.
        """
        codas = self._signs[RepeatSign.CODA]
        exits = [at for at in self._signs[RepeatSign.TO_CODA] if target < at <= jump]
        exits = exits or [at for at in codas if target < at < jump]
        if not exits:
            return None
        movements = [at for at in self._signs[RepeatSign.MOVEMENT] if at >= jump]
        limit = min(movements, default=self._end)
        return min(exits), min((at for at in codas if jump <= at <= limit), default=jump)

    def _find_endings(self) -> dict[int, _Ending]:
        """The endings by their first bar. Brackets that no repeat or jump leads back from are ignored."""
        signs = self._signs
        returns = {*signs[RepeatSign.REPEAT_END], *signs[RepeatSign.DA_CAPO], *signs[RepeatSign.DAL_SEGNO]}
        marks = {at: mark for at, mark in sorted(signs[RepeatSign.ENDING_START].items()) if mark.passes}
        groups: list[dict[int, _Ending]] = []
        for start, limit in zip(marks, [*list(marks)[1:], self._end], strict=False):
            passes = marks[start].passes
            if not groups or 1 in passes:
                groups.append({})
            # A bracket may be drawn shorter than its ending, which runs to the sign that leads back.
            limit = min([limit, *(at for at in signs[RepeatSign.REPEAT_START] if at > start)])
            drawn = min((at for at in signs[RepeatSign.ENDING_END] if start < at <= limit), default=start + 1)
            continued = limit in marks and 1 not in marks[limit].passes
            leading_back = [at for at in returns if drawn <= at <= limit] if 1 in passes or continued else []
            groups[-1][start] = _Ending(passes, min(leading_back, default=drawn))
        endings: dict[int, _Ending] = {}
        for group in groups:
            members = list(group.values())
            repeats = [signs[RepeatSign.REPEAT_END].get(each.stop) for each in members]
            if 1 not in members[0].passes or members[0].stop not in returns:
                continue
            numbers = [number for each in members for number in each.passes]
            total = max(numbers) + (len(members) == 1)
            total = max([total, *(times for repeat in repeats if repeat for times in repeat.passes)])
            for each in members:
                each.total_passes = total
            if len(members) > 1 and total not in numbers:
                members[0].passes += tuple(range(2, total))
                for each in members[1:]:
                    each.passes = (total,)
            members[-1].is_last = True
            endings |= group
        return endings
