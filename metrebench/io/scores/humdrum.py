"""Read the ``**kern`` spines of a Humdrum file, through their splits, merges and exchanges.

music21 is not used, because it loses notes where spines split twice and reads no additive signature.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.scores.repeats import sign_of_words
from metrebench.io.scores.written_bars import (
    LONGEST,
    SLACK,
    RepeatMark,
    RepeatSign,
    WrittenNote,
    WrittenScore,
)
from metrebench.io.text import read_text
from metrebench.io.values import GRACE_NOTES_WARNING
from metrebench.metre import parse_metre

SNARE = 38
MAX_SPINES = 1000
_STEPS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_PITCH = re.compile(r"([a-gA-G])\1*")
_LENGTH = re.compile(r"(\d{1,9})(?:%(\d{1,9}))?")
# General MIDI programs, from 0, for Humdrum's instrument codes. Any other is played on the piano.
# fmt: off
_PROGRAMS = {
    "cemba": 6, "clavi": 7, "organ": 19, "guitr": 24, "liuto": 24, "violn": 40, "viola": 41, "cello": 42,
    "cbass": 43, "arpa": 46, "timpa": 47, "vox": 53, "soprn": 53, "mezzo": 53, "calto": 53, "alto": 53,
    "tenor": 53, "barit": 53, "bass": 53, "tromp": 56, "tromb": 57, "tuba": 58, "cor": 60, "oboe": 68,
    "cangl": 69, "fagot": 70, "clars": 71, "clar": 71, "picco": 72, "flt": 73,
}
# fmt: on


@dataclass
class _Spine:
    """``free`` is the time at which its last note or rest ends."""

    kind: str = ""
    part: int = 0
    program: int = 0
    free: float = 0.0


def read_humdrum(path: Path) -> WrittenScore:
    """The notes, bar lines, signatures, tempi and repeat signs of a file's first piece."""
    piece, now = WrittenScore(), 0.0
    spines: list[_Spine] | None = None
    labels: list[tuple[float, str]] = []
    after_bar_line = False
    for number, line in enumerate(read_text(path, warn=False).split("\n"), 1):
        if not (line := line.strip()) or line.startswith("!"):
            if spines:
                piece.marks += _jump_marks(line, now, after_bar_line)
            continue
        tokens = [token for cell in line.split("\t") if (token := cell.strip())]
        if spines is None:
            if not line.startswith("**"):
                raise InputError(f"{path}, line {number} is not Humdrum; the music must begin with **kern")
            tokens = line.split()
            spines = [_Spine(part=part) for part in range(len(tokens))]
        elif not spines:
            piece.faults[f"left out what follows the first piece, from line {number}"] += 1
            break
        if len(tokens) != len(spines) and len(line.split()) == len(spines):
            tokens = line.split()  # an editor has turned the tabs into spaces
        if len(tokens) != len(spines) and line[0] == "=":
            tokens = ["="] * len(spines)
        if len(tokens) != len(spines) or len(spines) > MAX_SPINES:
            raise InputError(
                f"{path}, line {number} has {len(tokens)} columns where {len(spines)} spines are open; "
                "check its tabs, and the splits (*^) and merges (*v) above it"
            )
        if line[0] == "*":
            _interpret(piece, tokens, spines, now)
            labels += [(now, token[2:]) for token in tokens if token.startswith("*>")][:1]
            spines = _rearranged(tokens, spines)
        elif line[0] == "=":
            piece.lines.append(now)
            piece.marks += _repeat_marks(line, now)
            after_bar_line = True
        else:
            after_bar_line = False
            now = _play(piece, tokens, spines, now)
    if spines is None:
        raise InputError(f"{path} is not Humdrum; the music must begin with **kern")
    if not piece.notes and not piece.faults:
        raise InputError(f"{path} has no notes in a **kern spine; leave it out or export it again")
    piece.lines.append(now)
    _add_sections(piece, labels, now)
    return piece


def _repeat_marks(bar_line: str, now: float) -> Iterator[RepeatMark]:
    if re.search(r":[|!]", bar_line):
        yield RepeatMark(now, RepeatSign.REPEAT_END)
    if re.search(r"[|!]:", bar_line):
        yield RepeatMark(now, RepeatSign.REPEAT_START)


def _jump_marks(comment: str, now: float, after_bar_line: bool) -> Iterator[RepeatMark]:
    """The jump that a comment gives, as in ``!! D.C. al Fine`` or ``!LO:TX:a:t=Fine``."""
    for cell in [] if comment.startswith("!!!") else comment.split("\t"):
        if sign := sign_of_words(re.sub(r"^!+(LO:TX.*?:t=([^:]*).*)?", r"\2", cell[:200])):
            # Text over a bar's first note belongs to that bar, so a jump there comes at the bar's end.
            is_jump = sign not in (RepeatSign.SEGNO, RepeatSign.CODA)
            on_first_note = after_bar_line and cell.startswith("!LO:")
            yield RepeatMark(now + 2 * SLACK * (is_jump and on_first_note), sign)


def _add_sections(piece: WrittenScore, labels: list[tuple[float, str]], end: float) -> None:
    """Use the labels of sections, such as ``*>A``, and the list ``*>[A,A,B]`` that gives their order.

    Without such a list, labels such as ``A1`` and ``A2`` are first and second endings.
    """
    starts = [(at, label) for at, label in labels if "[" not in label]
    stops = [*(at for at, _ in starts[1:]), end]
    spans = {label: (at, stop) for (at, label), stop in zip(starts, stops, strict=False)}
    if listed := next((label for _, label in labels if label.startswith("[")), ""):
        names = [name.strip() for name in listed.strip("[]").split(",")]
        if set(names) <= set(spans):
            piece.order = [(0.0, starts[0][0]), *(spans[name] for name in names)]
    for label, (start, stop) in spans.items():
        if ending := re.fullmatch(r"[A-Za-z]?([1-9])(?:(?:st|nd|rd|th) ending)?", label):
            piece.marks.append(RepeatMark(start, RepeatSign.ENDING_START, (int(ending[1]),)))
            piece.marks.append(RepeatMark(stop, RepeatSign.ENDING_END))


def _interpret(piece: WrittenScore, tokens: list[str], spines: list[_Spine], now: float) -> None:
    """Of several signatures or tempi on a line, the highest voice's holds."""
    for token, spine in zip(tokens, spines, strict=True):
        if token.startswith("**"):
            spine.kind = token
        elif spine.kind != "**kern":
            continue
        elif token.startswith("*MM"):
            if tempo := re.search(r"\d{1,5}(\.\d+)?", token):
                piece.tempi[now] = float(tempo[0])
        elif token in ("*MX", "*M?"):
            piece.signatures[now] = None
        elif re.match(r"\*M[\d(]", token):
            try:
                if not (metre := parse_metre(token[2:])).signature:
                    raise InputError(token)
                piece.signatures[now] = metre
            except InputError:
                piece.faults[f"cannot use the time signature {token[2:22]!r}"] += 1
                piece.signatures.setdefault(now, None)
        elif token.startswith("*I"):
            spine.program = _PROGRAMS.get(token[2:], spine.program)


def _rearranged(tokens: list[str], spines: list[_Spine]) -> list[_Spine]:
    spines = list(spines)
    swapped = [index for index, token in enumerate(tokens) if token == "*x"]
    for left, right in zip(swapped[::2], swapped[1::2], strict=False):
        spines[left], spines[right] = spines[right], spines[left]
    after: list[_Spine] = []
    for token, before, spine in zip(tokens, ["", *tokens], spines, strict=False):
        if token == before == "*v":
            after[-1].free = max(after[-1].free, spine.free)
        elif token == "*^":
            after += [spine, replace(spine)]
        elif token == "*+":
            after += [spine, _Spine(part=max(other.part for other in spines + after) + 1)]
        elif token != "*-":
            after.append(spine)
    return after


def _play(piece: WrittenScore, tokens: list[str], spines: list[_Spine], now: float) -> float:
    """Add a line's notes, and return the time of the next line: when the first of all that sounds ends."""
    moved = False
    for token, spine in zip(tokens, spines, strict=True):
        if token == "." or spine.kind not in ("**kern", "**recip"):
            continue
        notes = token.split()
        lengths = [_length(note) for note in notes]
        written = next((length for length in lengths if length), None)
        step = 0.0
        for note, length in zip(notes, lengths, strict=True):
            pitch = None if "r" in note or spine.kind == "**recip" else _pitch(note)
            if "q" in note.lower():
                if pitch is not None:
                    piece.faults[GRACE_NOTES_WARNING] += 1
                continue
            if pitch is None and "r" not in note and spine.kind == "**kern":
                piece.faults["left out {} token(s) that are neither notes nor rests"] += 1
            if not (length := length or written):
                if pitch is None:
                    continue
                piece.faults["{} note(s) have no length, and are played as crotchets"] += 1
                length = 1.0
            step = step or length
            if pitch is not None:
                drum, tied = not _PITCH.search(note), "]" in note or "_" in note
                piece.add(WrittenNote(now, pitch, length, spine.program, drum, spine.part, tied))
        if step:
            spine.free, moved = now + step, True
    return min((spine.free for spine in spines if spine.free > now + 1e-7), default=now) if moved else now


def _length(note: str) -> float | None:
    """In crotchets. ``4`` is a crotchet, ``0`` a breve, ``00`` a long and ``3%2`` a triplet semibreve."""
    if not (match := _LENGTH.search(note)):
        return None
    plain = 4 * int(match[2] or 1) / int(match[1]) if int(match[1]) else 4.0 * 2 ** len(match[1])
    return plain * (2 - 0.5 ** note.count(".")) if plain < LONGEST else None


def _pitch(note: str) -> int | None:
    if not (match := _PITCH.search(note)):
        return SNARE if "R" in note else None  # a note of no pitch
    octave = 4 + len(match[0]) if match[1].islower() else 5 - len(match[0])
    return 12 * octave + _STEPS[match[1].lower()] + note.count("#") - note.count("-")
