"""Folk tunes from the Essen collection (Schaffrath), in the ABC copy that music21 carries.

That copy uses a small part of ABC: one voice, whole-number lengths, and no bar line at the end of a
line. Labels come from adding up those lengths, and notes are parsed only when a track is played.
"""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from metrebench.datasets.track import Dataset, Kind, Track
from metrebench.errors import InputError
from metrebench.io.scores.abc import parse_abc
from metrebench.io.values import Beats, Notes
from metrebench.metre import TimeSignature, written_metre

NOTE = "Rendered melodies at one loudness. The collection gives no tempi, so ours follow the note lengths."
NOTE_SECONDS = (0.24, 0.36)  # the range from which the length of a tune's median note is drawn
MIN_BARS = 4
FOLK_MIN_SECONDS = 12.0
FOLK_MIN_TUNES = 100  # a signature with fewer is too rare to take an equal share

_FIELD = re.compile(r"^([A-Z]): *(.*?) *$\n?", re.MULTILINE)
_TOKEN = re.compile(r"[=^_]*([A-Ga-gz])[,']*(\d*)(-?)|(\S|\n)")


@dataclass(frozen=True)
class TuneSource:
    """One tune's ABC, without its title."""

    abc: str

    @property
    def kind(self) -> Kind:
        return "rendered"

    def checksum(self) -> str:
        return hashlib.sha256(self.abc.encode()).hexdigest()

    def read(self, start: float = 0.0, end: float | None = None) -> Notes:
        return parse_abc(self.abc, "the tune").notes.excerpt(start, end)


@dataclass
class _Rhythm:
    """Where a tune's notes, bar lines and line ends fall, in its unit of length."""

    onsets: list[int]
    bar_lines: list[int]
    line_ends: list[int]
    end: int = 0


def essen() -> Dataset:
    """Every tune. Those without one steady metre are left out, each with its reason."""
    return Dataset("essen", _tracks(), NOTE)


@functools.cache
def _tracks() -> tuple[Track, ...]:
    tracks = []
    first_with: dict[tuple[str, ...], str] = {}
    for name, fields, body in _tunes():
        track = _track(name, fields, body)
        original = first_with.setdefault((fields["M"], "".join(body.split())), name)
        if track.metre and original != name:
            track = _left_out(track, "duplicate", "it repeats another tune note for note")
        tracks.append(track)
    return tuple(tracks)


def folk(*, size: int = 200, seed: int = 0) -> Dataset:
    """``size`` unrelated tunes, shared equally between the common signatures' counts: 2, 3, 4 and 6."""
    by_count: dict[int, list[Track]] = defaultdict(list)
    groups = set()
    for track in sorted(_tracks(), key=lambda track: _draw(f"{seed} {track.id}")):
        if (
            track.metre
            and track.beats
            and track.beats.times[-1] >= FOLK_MIN_SECONDS
            and track.group not in groups
        ):
            groups.add(track.group)
            by_count[track.metre.count].append(track)
    shares = [tracks for _, tracks in sorted(by_count.items()) if len(tracks) >= FOLK_MIN_TUNES]
    most = len(shares) * min(map(len, shares))
    if not 1 <= size <= most:
        raise InputError(
            f"folk cannot balance {size} tunes; give a size from 1 to {most}, or use dataset=essen"
        )
    return Dataset("folk", list(islice(chain.from_iterable(zip(*shares, strict=False)), size)), NOTE)


def _draw(key: str) -> float:
    """A number from 0 to 1 that is the same on every machine."""
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:6]) / 2**48


def _tunes() -> Iterator[tuple[str, dict[str, str], str]]:
    """Each tune's id, header fields and notes. An id is the file and the catalogue number: erk30-E1145."""
    spec = importlib.util.find_spec("music21")
    if spec is None or spec.origin is None:
        raise InputError('the Essen collection needs music21; run pip install ".[scores]" in the clone')
    files = sorted((Path(spec.origin).parent / "corpus" / "essenFolksong").glob("*.abc"))
    if not files:
        raise InputError("this music21 was installed without its corpus; install it again with pip")
    for file in files:
        if file.stem.startswith("test"):  # trial encodings, several of each tune
            continue
        names = set()
        for text in re.split(r"^(?=X:)", file.read_text("utf-8", "replace"), flags=re.MULTILINE)[1:]:
            fields = dict(reversed(_FIELD.findall(text)))  # the first N: is the catalogue number
            name = f"{file.stem}-{fields['N']}"
            name += f"-{fields['X']}" if name in names else ""
            names.add(name)
            lines = _FIELD.sub("", text).splitlines()  # an empty one would end the tune early
            yield name, fields, "".join(f"{line}\n" for line in lines if line.strip())


def _rhythm(body: str) -> _Rhythm | None:
    """None if the text holds anything but notes, rests, ties and bar lines."""
    rhythm = _Rhythm([], [], [])
    now, tied = 0, ""
    for letter, length, tie, other in _TOKEN.findall(body):
        if letter and (letter != "z" or not tie):
            if letter != "z":
                if tied != letter:
                    rhythm.onsets.append(now)
                rhythm.end = now + int(length or 1)
            now, tied = now + int(length or 1), letter if tie else ""
        elif other in ("|", "\n"):
            (rhythm.bar_lines if other == "|" else rhythm.line_ends).append(now)
        else:
            return None
    return rhythm


def _left_out(track: Track, flag: str, reason: str) -> Track:
    columns = {**track.columns, "flags": flag}
    return replace(track, metre=None, beats=None, bpm=None, pickup=None, left_out=reason, columns=columns)


def _track(name: str, fields: dict[str, str], body: str) -> Track:
    columns = {"source": name.split("-")[0].rstrip("0123456789"), "flags": ""}
    group = re.sub(r"(?<=\d)[A-Za-z]+$", "", fields["N"])  # variants of a tune differ by a final letter
    track = Track(name, TuneSource(body), None, group=group, columns=columns)
    signature, rhythm = TimeSignature.find(fields["M"]), _rhythm(body)
    if not signature or signature.fraction != fields["M"]:
        return _left_out(track, "no_signature", "the tune has no time signature")
    if not rhythm or len(rhythm.onsets) < 2:
        return _left_out(track, "malformed", "the tune's ABC is malformed")

    metre = written_metre(signature.numerator, signature.denominator)
    per_semibreve = int(fields["L"].split("/")[1])
    beat = per_semibreve / signature.denominator
    bar = beat * metre.count
    if not _adds_up(rhythm, bar):
        return _left_out(track, "bars_do_not_add_up", "its bars do not add up to its signature")
    first, phase = rhythm.onsets[0], rhythm.bar_lines[0] % bar
    if rhythm.end - first < (MIN_BARS - 1) * bar + 1:
        return _left_out(track, "short", f"the tune has fewer than {MIN_BARS} bars")

    gaps = sorted(b - a for a, b in pairwise(rhythm.onsets))
    note_seconds = NOTE_SECONDS[0] + _draw(name) * (NOTE_SECONDS[1] - NOTE_SECONDS[0])
    tempo = round(60 * gaps[len(gaps) // 2] / note_seconds * 4 / per_semibreve)  # crotchets a minute
    unit_seconds = 60 / tempo * 4 / per_semibreve
    index = np.arange(np.ceil((first - phase) / beat), np.ceil((rhythm.end - phase) / beat)).astype(int)
    beats = Beats((phase + index * beat - first) * unit_seconds, index % metre.count + 1, metre.signature)

    # Bar lines at the ends of lines are put back, so that accidentals stop where they should.
    lines = zip(body.splitlines(), rhythm.line_ends, strict=True)
    music = "".join(f"{line}{'|' if end % bar == phase else ''}\n" for line, end in lines)
    key = {"H": "B", "Es": "Eb"}.get(fields["K"], fields["K"])
    abc = f"X:1\nM:{fields['M']}\nL:{fields['L']}\nQ:1/4={tempo}\nK:{key}\n{music}"
    pickup = (phase - first) % bar / beat
    return replace(
        track, source=TuneSource(abc), metre=metre, beats=beats, bpm=60 / beat / unit_seconds, pickup=pickup
    )


def _adds_up(rhythm: _Rhythm, bar: float) -> bool:
    """Whether every written bar line is a whole number of bars from the first, and none is missing."""
    if not rhythm.bar_lines:
        return False
    phase = rhythm.bar_lines[0] % bar
    marked = {0, *rhythm.bar_lines, *rhythm.line_ends}
    due = (phase + bar * n for n in range(int(-((phase - rhythm.end) // bar))))
    return all(line % bar == phase for line in rhythm.bar_lines) and marked.issuperset(due)
