"""The dataset ``spliced``: recordings in 4/4, put into other metres by dropping or repeating half beats.

Morais and others did this for 2/4 and 3/4 in "Skip That Beat". Here every version of a recording lasts the
same number of quavers, and they begin part of the way into a bar, so neither the length nor the start of a
track says anything about its metre or its bar lines.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.datasets import registry
from metrebench.datasets.sources import FileSource, MemorySource
from metrebench.datasets.track import Dataset, Kind, Source, Track
from metrebench.errors import InputError, unknown
from metrebench.io.audio import audio_duration
from metrebench.io.values import Audio, Beats, Notes
from metrebench.metre import Array, Metre, TimeSignature
from metrebench.synthesis.splice import cut_audio, cut_notes, joined_times
from metrebench.workers.cache import digest

LONGEST = 60.0  # seconds taken from each recording
FEWEST_BARS = 6  # of the source, which leaves a whole bar in every metre
UNEVEN = 1.75  # a bar is not used if one of its beats is this many times as long as another
MARGIN = 0.1  # seconds read before the first beat, since cuts come early


class Pattern(NamedTuple):
    """How one new bar is made.

    Attributes:
        quavers: Those that are played, counted from 0 at a bar line of the source.
        bars: How many bars of the source that uses up.
        grouping: How the new bar's beats fall into groups.
    """

    quavers: tuple[int, ...]
    bars: int
    grouping: tuple[int, ...] | None = None


# These were fixed before any detector was scored on them. Each has one join to a bar, except the control,
# which borrows its last beat from the next bar and so has two.
PATTERNS = {
    "4/4": Pattern((*range(6), 14, 15), 1),
    "3/4": Pattern((*range(4), 6, 7), 1),
    "5/4": Pattern((*range(6), 12, 13, 14, 15), 2, (3, 2)),
    "7/4": Pattern((*range(14),), 2, (4, 3)),
    "7/8": Pattern((*range(7),), 1, (2, 2, 3)),
    "9/8": Pattern((*range(8), 7), 1, (2, 2, 2, 3)),
    "11/8": Pattern((*range(8), 13, 14, 15), 2, (2, 2, 2, 3, 2)),
}


@dataclass(frozen=True, eq=False)
class SplicedSource:
    """Stretches of another source, played one after another."""

    original: Source
    stretches: Array

    @property
    def kind(self) -> Kind:
        return "spliced"

    @property
    def path(self) -> Path | None:
        """The original's file, which no command may write over."""
        return getattr(self.original, "path", None)

    def checksum(self) -> str:
        return digest([self.original.checksum(), np.rint(self.stretches * 1e6).astype(int).tolist()])

    def read(self, start: float, end: float | None) -> Audio | Notes:
        first = max(0.0, self.stretches.min() - MARGIN)
        music, stretches = self.original.read(first, self.stretches.max() + MARGIN), self.stretches - first
        joined = cut_notes(music, stretches) if isinstance(music, Notes) else cut_audio(music, stretches)
        return MemorySource(joined).read(start, end)


def spliced(
    *, source: str | None = None, metres: Sequence[str] | str = tuple(PATTERNS), split: str | None = None
) -> Dataset:
    """Each recording of ``source`` that has annotated bars of 4/4, in each of ``metres``.

    Args:
        source: A dataset's name or a manifest's path. None is the clips of ``gtzan`` that are not classical.
        metres: Any of `PATTERNS`.
        split: Use only this split of the source.
    """
    chosen = _checked(metres)
    name, params = registry.named(source or registry.MADE_FROM["spliced"])
    if name == "spliced":
        raise InputError("spliced music cannot be spliced again; give dataset.source another dataset")
    dataset = registry.load(name, params | ({"split": split} if split else {}))
    originals = [track for track in dataset.tracks if source or track.columns.get("genre") != "classical"]
    usable = [(track, edges) for track in originals if (edges := _quaver_edges(track)) is not None]
    needed = f"{FEWEST_BARS} annotated bars of 4/4 in a row"
    if not usable:
        raise InputError(
            f"no track of {source or name} has readable music with {needed}; give dataset.source "
            "music in 4/4 whose annotations have beats and their positions in the bar"
        )
    corpus = {} if name == "manifest" else {"corpus": name}
    tracks = [_version(track, edges, metre, corpus) for track, edges in usable for metre in chosen]
    kinds = " and ".join(sorted({track.kind for track, _ in usable}))
    origin = dataset.manifest.name if name == "manifest" and dataset.manifest else name
    notes = [
        f"Spliced music: {len(usable)} {kinds} tracks of {origin} in 4/4, cut into each metre. The cuts are "
        "artificial, and bands who write in odd metres play differently. fusion was trained on splices, "
        "so its score here flatters it.",
        f"{len(originals) - len(usable)} more lack {needed}." if len(usable) < len(originals) else "",
        # The default leaves out the classical clips, which are most of what gtzan's own caveat is about.
        dataset.note if source else dataset.copies,
    ]
    return Dataset("spliced", tracks, " ".join(filter(None, notes)), dataset.manifest, copies=dataset.copies)


def _checked(metres: Sequence[str] | str) -> list[str]:
    listed = metres if isinstance(metres, list | tuple) else [metres]
    for metre in listed:
        if str(metre) not in PATTERNS:
            raise unknown("metre to splice into:", str(metre), PATTERNS)
    if not listed:
        raise InputError(f"dataset.metres is empty; choose from {', '.join(PATTERNS)}")
    return [metre for metre in PATTERNS if metre in listed]


def _quaver_edges(track: Track) -> Array | None:
    """The times of the beats and half beats of the track's longest run of 4/4, up to `LONGEST` seconds."""
    beats = track.beats and track.beats.tapped()
    if beats is None or beats.positions is None or (track.metre and track.metre.count != 4):
        return None
    try:
        first, last = _music_span(track)
    except InputError:
        return None
    beats = beats.select((beats.times >= first - MARGIN) & (beats.times <= last))
    assert beats.positions is not None
    lines = np.flatnonzero(beats.positions == 1)

    def is_plain(bar: int) -> bool:
        gaps = np.diff(beats.times[lines[bar] : lines[bar + 1] + 1])
        upper = 4 if beats.signatures is None else beats.signatures[lines[bar], 0]
        return bool(len(gaps) == 4 and gaps.max() < UNEVEN * gaps.min() and upper in (0, 4))

    runs = [list(bars) for plain, bars in groupby(range(len(lines) - 1), is_plain) if plain]
    longest = max(runs, key=len, default=[])
    bars = [bar for bar in longest if beats.times[lines[bar + 1]] - beats.times[lines[longest[0]]] <= LONGEST]
    if len(bars) < FEWEST_BARS:
        return None
    times = beats.times[lines[bars[0]] : lines[bars[-1] + 1] + 1]
    return np.interp(np.arange(2 * len(times) - 1) / 2, np.arange(len(times)), times)


def _music_span(track: Track) -> tuple[float, float]:
    """The seconds of the source in which the track has music. Its annotation may run on."""
    end = np.inf if track.end is None else track.end
    if isinstance(track.source, FileSource) and track.source.kind == "recorded":
        return track.start, min(end, audio_duration(track.source.path))
    music = track.source.read(track.start, track.end)
    if isinstance(music, Audio):
        return track.start, track.start + music.duration
    return track.start + music.onset.min(initial=np.inf), min(end, track.start + music.end)


def _played(pattern: Pattern, available: int) -> Array:
    """The source's quavers in the order in which the pattern plays them, for as long as it has any."""
    order = (np.arange(0, available, 8 * pattern.bars)[:, None] + pattern.quavers).ravel()
    return order[np.logical_and.accumulate(order < available)]


def _version(track: Track, edges: Array, metre: str, corpus: dict[str, str]) -> Track:
    """One recording in one metre. The beats are at the signature's lower number: quavers in 7/8."""
    pattern, signature = PATTERNS[metre], TimeSignature.parse(metre)
    upper, lower = signature.numerator, signature.denominator
    length = min(len(_played(each, len(edges) - 1)) for each in PATTERNS.values())
    skipped = 2 * (zlib.crc32(track.id.encode("utf-8", "replace")) % 4)
    quavers = _played(pattern, len(edges) - 1)[skipped:length]
    stretches = np.column_stack([edges[quavers], edges[quavers + 1]])
    times, step = joined_times(stretches), 8 // lower
    positions = (np.arange(skipped, length) // step % upper + 1)[::step]
    facts = {
        name: cell for name, cell in track.columns.items() if name not in ("flags", "other_bars", "music")
    }
    return Track(
        id=f"{track.id}-in-{upper}-{lower}",
        source=SplicedSource(track.source, stretches),
        metre=Metre(upper, signature=(upper, lower), grouping=pattern.grouping),
        end=float(times[-1]),
        beats=Beats(times[:-1:step], positions, (upper, lower)),
        pickup=float(np.argmax(positions == 1)),
        group=track.group or track.id,
        columns={**corpus, "original_id": track.id, **facts},
        annotation=track.annotation,
        published_sha256=track.published_sha256 or track.source.checksum(),
    )
