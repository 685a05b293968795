"""Read MusicXML, partwise or timewise, plain or compressed, at sounding pitch.

music21 is not used, because it refuses a whole file for one bad signature or mark and is far slower.
"""

from __future__ import annotations

import functools
import gc
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from metrebench.errors import InputError
from metrebench.io.numbers import to_number
from metrebench.io.scores.notation import bar_length
from metrebench.io.scores.repeats import sign_of_words
from metrebench.io.scores.written_bars import LONGEST, RepeatMark, RepeatSign, WrittenNote, WrittenScore
from metrebench.io.text import MAX_TEXT_BYTES, encoding_of
from metrebench.io.values import CUE_NOTES_WARNING, GRACE_NOTES_WARNING
from metrebench.metre import Metre, parse_metre

SNARE = 38
ROUNDING = 0.06  # crotchets by which a bar of tuplets may miss its length
_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_VALUES = ("long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th")
_CROTCHETS = {name: 16 / 2**index for index, name in enumerate(_VALUES)}
_BAR_END = float("inf")  # the time of a mark at the end of a bar whose length is not yet known
_SOUND_SIGNS = {
    "segno": RepeatSign.SEGNO,
    "coda": RepeatSign.CODA,
    "tocoda": RepeatSign.TO_CODA,
    "fine": RepeatSign.FINE,
    "dacapo": RepeatSign.DA_CAPO,
    "dalsegno": RepeatSign.DAL_SEGNO,
    "forward-repeat": RepeatSign.REPEAT_START,
}


@dataclass
class _Bar:
    """One part's bar, in crotchets from its own start. ``length`` counts rests and ``sounds`` does not."""

    notes: list[WrittenNote] = field(default_factory=list)
    signatures: list[tuple[float, Metre | None]] = field(default_factory=list)
    tempi: dict[float, float] = field(default_factory=dict)
    marks: list[RepeatMark] = field(default_factory=list)
    length: float = 0.0
    sounds: float = 0.0
    whole_rest: bool = False


@dataclass
class _Part:
    """What holds from one of a part's bars to the next. ``drums`` gives each unpitched instrument's key."""

    number: int
    program: int
    percussion: bool
    drums: dict[str, int]
    divisions: float = 1.0
    transposition: int = 0
    bar_number: int = 0


MOST_PASSES = 100_000  # through a repeat; a score that asks for as many is refused as too long


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A symphony is a million elements and no cycle, and Python would search them for one again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_garbage_collection()
def read_musicxml(path: Path) -> WrittenScore:
    """The notes, bar lines, signatures, tempi and repeat signs of a file."""
    root, piece = _root(path), WrittenScore()
    measures: dict[object, list[Element]] = {}
    if root.tag == "score-timewise":
        for element in root.iterfind("measure/part"):
            measures.setdefault(element.get("id"), []).append(element)
        names = list(measures)
    else:
        measures = {index: part.findall("measure") for index, part in enumerate(root.iterfind("part"))}
        names = [part.get("id") for part in root.iterfind("part")]
    listed = {entry.get("id"): entry for entry in root.iterfind("part-list/score-part")}
    parts = []
    for number, (name, elements) in enumerate(zip(names, measures.values(), strict=True)):
        part = _part(number, listed.get(name, Element("")))  # type: ignore[call-overload]
        parts.append([_bar(element, part, piece) for element in elements])
    _align(parts, piece)
    return piece


def _root(path: Path) -> Element:
    data = _unzipped(path) if zipfile.is_zipfile(path) else path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path} is an archive that is cut short; copy it again")
    # Only markup and numbers are read, so a title in any code page may be garbled but cannot get in the way.
    text = data.decode(encoding_of(data), "replace")
    text = re.sub(r"\A[^<]*(<\?xml[^>]*>)?", "", text)
    for unreadable in (r"[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", r"&(?!amp;|lt;|gt;)", r'xmlns="[^"]*"'):
        text = re.sub(unreadable, " ", text)
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError(f"{path} is not readable XML ({error}); export it again") from None
    if root.tag not in ("score-partwise", "score-timewise"):
        raise InputError(f"{path} is not MusicXML, for its root is <{root.tag[:40]}>; export it as MusicXML")
    return root


def _unzipped(path: Path) -> bytes:
    """The score that an archive's container names, or else its first XML file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_TEXT_BYTES >> 20} MB; split it")
            names = [name for name in archive.namelist() if not name.startswith(("META-INF", "__MACOSX"))]
            named = []
            with suppress(KeyError, ParseError):
                roots = fromstring(archive.read("META-INF/container.xml")).iterfind(".//{*}rootfile")
                named = [name for root in roots if (name := root.get("full-path", "")) in names]
            if scores := named or [name for name in names if name.lower().endswith("xml")]:
                return archive.read(scores[0])
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        LookupError,
    ) as error:
        raise InputError(f"{path} is a damaged or locked archive ({error}); export it again") from None
    raise InputError(f"{path} is an archive with no MusicXML in it; export it again")


_to_number = functools.lru_cache(maxsize=1024)(to_number)  # a score has few different numbers


def _number(element: Element, name: str, default: float = 0.0) -> float:
    value = _to_number(element.findtext(name) or "")
    return default if value is None or abs(value) > 1e12 else value


def _part(number: int, entry: Element) -> _Part:
    instruments = entry.findall("midi-instrument")
    first = instruments[0] if instruments else Element("")
    keys = {each.get("id", ""): int(_number(each, "midi-unpitched")) - 1 for each in instruments}
    program = min(max(int(_number(first, "midi-program", 1)) - 1, 0), 127)
    drums = {name: key for name, key in keys.items() if key >= 0}
    return _Part(number, program, _number(first, "midi-channel") == 10, drums)


def _bar(measure: Element, part: _Part, piece: WrittenScore) -> _Bar:
    bar, now, onset = _Bar(), 0.0, 0.0
    if re.fullmatch(r"\d{1,6}", number := measure.get("number", "")):
        if int(number) <= 1 < part.bar_number:
            bar.marks.append(RepeatMark(0.0, RepeatSign.MOVEMENT))
        part.bar_number = int(number)
    for element in measure:
        if element.tag == "attributes":
            _attributes(element, part, bar, now, piece)
        elif element.tag in ("direction", "sound"):
            if tempo := _tempo(element):
                bar.tempi[now] = tempo
            bar.marks += _jump_marks(element, now)
        elif element.tag == "barline":
            bar.marks += _bar_line_marks(element, now)
        elif element.tag == "backup":
            now = max(0.0, now - _length(element, part))
        elif element.tag == "forward":
            now += _length(element, part)
        elif element.tag == "note":
            length, rest = _length(element, part), element.find("rest")
            if element.find("grace") is not None:
                if rest is None:
                    piece.faults[GRACE_NOTES_WARNING] += 1
                continue
            if element.find("chord") is None:
                onset, now = now, now + length
            if rest is not None:
                bar.whole_rest |= rest.get("measure") == "yes" or element.findtext("type", "whole") == "whole"
            elif note := _written_note(element, part, onset, length, piece):
                bar.notes.append(note)
                bar.sounds = max(bar.sounds, onset + length)
        bar.length = max(bar.length, now)
    return bar


def _length(element: Element, part: _Part) -> float:
    """In crotchets: the duration, or without one, the written value."""
    length = _number(element, "duration") / part.divisions
    if not 0 < length < LONGEST:
        length = _CROTCHETS.get(element.findtext("type", "").strip(), 0.0)
        length *= 2 - 0.5 ** len(element.findall("dot"))
    return length


def _written_note(
    note: Element, part: _Part, onset: float, length: float, piece: WrittenScore
) -> WrittenNote | None:
    written = note.find("pitch")  # a path with a slash takes ten times as long to find
    step = "" if written is None else written.findtext("step", "").strip().upper()
    if note.find("cue") is not None:
        piece.faults[CUE_NOTES_WARNING] += 1
        return None
    if not length or (step not in _STEPS and note.find("unpitched") is None):
        piece.faults["left out {} note(s) that have no length or no pitch"] += 1
        return None
    if written is not None and step in _STEPS:
        pitch = 12 * (_number(written, "octave", 4) + 1) + _STEPS[step] + _number(written, "alter")
        key, drum = round(pitch) + part.transposition, part.percussion
    else:
        named = [each.get("id", "") for each in note.iterfind("instrument")] or list(part.drums) or [""]
        key, drum = part.drums.get(named[0], SNARE), True
    ties = [*note.findall("tie"), *note.iter("tied")]
    tied = any(tie.get("type") in ("stop", "continue") for tie in ties)
    return WrittenNote(onset, key, length, part.program, drum, part.number, tied)


def _attributes(attributes: Element, part: _Part, bar: _Bar, now: float, piece: WrittenScore) -> None:
    if (divisions := _number(attributes, "divisions")) > 0:
        part.divisions = divisions
    if (shift := attributes.find("transpose")) is not None:
        part.transposition = round(_number(shift, "chromatic") + 12 * _number(shift, "octave-change"))
    if (time := attributes.find("time")) is None:
        return
    uppers, lowers = (
        ["".join((e.text or "").split()) for e in time.iterfind(n)] for n in ("beats", "beat-type")
    )
    if time.find("senza-misura") is not None:
        bar.signatures.append((now, None))
        return
    written = [f"{upper}/{lower}" for upper, lower in zip(uppers, lowers, strict=False)]
    try:
        bar.signatures.append((now, parse_metre("+".join(written))))
    except InputError:
        piece.faults[f"ignored the time signature {'+'.join(written)[:20]!r} in part {part.number + 1}"] += 1


def _tempo(element: Element) -> float | None:
    """Crotchets a minute: what is to be played, or else what the metronome mark says, as in "c. 60"."""
    for sound in element.iter("sound"):
        if (tempo := to_number(sound.get("tempo", ""))) and tempo > 0:
            return tempo
    for mark in element.iter("metronome"):
        unit = sum(map(_beat_unit, [mark, *mark.iterfind("beat-unit-tied")]))
        rates = [
            to_number(rate) or 0
            for rate in re.findall(r"\d{1,4}(?:[.,]\d+)?", mark.findtext("per-minute", ""))
        ]
        if unit and rates:
            return sum(rates[:2]) / len(rates[:2]) * unit
    return None


def _beat_unit(element: Element) -> float:
    """The length in crotchets of one note of a metronome mark, with its dots."""
    plain = _CROTCHETS.get(element.findtext("beat-unit", "").strip(), 0.0)
    return plain * (2 - 0.5 ** len(element.findall("beat-unit-dot")))


def _bar_line_marks(line: Element, now: float) -> Iterator[RepeatMark]:
    """The repeat signs, endings, segno and coda on a bar line."""
    at = {"left": 0.0, "middle": now}.get(line.get("location", ""), _BAR_END)
    for repeat in line.iterfind("repeat"):
        if repeat.get("direction") == "forward":
            yield RepeatMark(at if line.get("location") else now, RepeatSign.REPEAT_START)
        else:
            yield RepeatMark(at, RepeatSign.REPEAT_END, _passes(repeat.get("times", "")))
    for ending in line.iterfind("ending"):
        if ending.get("type") == "start":
            passes = _passes(ending.get("number", "")) or _passes(ending.text or "")
            yield RepeatMark(0.0, RepeatSign.ENDING_START, passes)
        else:
            yield RepeatMark(_BAR_END, RepeatSign.ENDING_END)
    for tag, sign in (("segno", RepeatSign.SEGNO), ("coda", RepeatSign.CODA)):
        if line.find(tag) is not None or line.get(tag):
            yield RepeatMark(at, sign, name=line.get(tag, ""))


def _passes(text: str) -> tuple[int, ...]:
    """The numbers in ``1, 2`` or ``1-3``."""
    ranges = re.findall(r"(\d+)(?:\.? ?[-–] ?(\d{1,2}))?", text[:100])
    numbers = (number for first, last in ranges for number in range(int(first), int(last or first) + 1))
    return tuple(min(number, MOST_PASSES) for number in numbers)


def _jump_marks(direction: Element, now: float) -> list[RepeatMark]:
    """The jumps and their targets in a direction: its playback attributes, or else what it prints."""
    found = [
        (sign, value)
        for sound in direction.iter("sound")
        for attribute, sign in _SOUND_SIGNS.items()
        if (value := sound.get(attribute, "no")) != "no"
    ]
    if not found:
        if sign := sign_of_words(" ".join(words.text or "" for words in direction.iter("words"))):
            found = [(sign, "")]
        else:
            found = [(_SOUND_SIGNS[tag], "") for tag in ("segno", "coda") if [*direction.iter(tag)]]
    targets = (RepeatSign.SEGNO, RepeatSign.CODA, RepeatSign.REPEAT_START)
    return [RepeatMark(now if sign in targets else _BAR_END, sign, name=name) for sign, name in found]


def _align(parts: list[list[_Bar]], piece: WrittenScore) -> None:
    """Lay the parts' bars side by side. The first part to give a signature or a tempo gives it for all."""
    start, metre = 0.0, None
    for index in range(max(map(len, parts), default=0)):
        bars = [part[index] for part in parts if index < len(part)]
        for at, metre in next((bar.signatures for bar in bars if bar.signatures), []):
            piece.signatures[start + at] = metre
        for bar in reversed(bars):
            piece.tempi |= {start + at: tempo for at, tempo in bar.tempi.items()}
            for note in bar.notes:
                piece.add(note._replace(onset=start + note.onset))
        length = _bar_length(bars, metre)
        piece.marks += [
            mark._replace(time=start + min(mark.time, length)) for bar in bars for mark in bar.marks
        ]
        start += length
        piece.lines.append(start)


def _bar_length(bars: list[_Bar], metre: Metre | None) -> float:
    """That of the longest part. Rests do not make a bar overfull, and a whole bar's rest fits any bar."""
    played = [bar for bar in bars if bar.notes or not bar.whole_rest]
    length = max((bar.length for bar in played), default=0.0)
    if metre is None:
        return length or max(bar.length for bar in bars)
    written = bar_length(metre)
    length = length or min(max(bar.length for bar in bars) or written, written)
    if length > written - ROUNDING and max(bar.sounds for bar in bars) < written + ROUNDING:
        return written
    return length
