"""Give a manifest's track its reference metre, beats and tempo.

The row may state a metre. Its beat annotation, or else its score's notation, supplies the rest. Where the two
disagree, the stated metre wins with a warning.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from metrebench.datasets.manifest.ground_truth import derive
from metrebench.datasets.manifest.usul import grouped
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import Track
from metrebench.errors import InputError
from metrebench.io.annotations import is_tempo_file, read_beats, read_tempo
from metrebench.io.audio import audio_duration
from metrebench.io.scores.notation import prevailing
from metrebench.io.scores.reading import faults
from metrebench.io.values import Beats, Score
from metrebench.metre import Metre, is_dotted


@dataclass(frozen=True)
class StatedTrack:
    """A row's track as stated, before any of its files is opened."""

    track: Track
    source: FileSource
    is_mixed: bool = False  # the row says that the music has no one metre
    warn_of_grace_notes: bool = True


def labelled(entry: StatedTrack, warn: Callable[[str], None]) -> Track:
    """The track with its references. If they cannot be read, it is left out, with the reason."""
    track = _reconciled(entry, warn)
    if entry.is_mixed:
        return replace(track, metre=None, left_out="mixed metre: the manifest says so")
    if track.metre is None:
        return track
    metre = grouped(track.metre, track.columns.get("usul", ""))
    return replace(track, metre=metre, beats=track.beats and _with_dotted_beats(track.beats, metre))


def _reconciled(entry: StatedTrack, warn: Callable[[str], None]) -> Track:
    track, stated = entry.track, entry.track.metre
    try:
        if track.annotation and is_tempo_file(track.annotation):
            timed = replace(track, bpm=track.bpm or read_tempo(track.annotation), annotation=None)
            return replace(_reconciled(replace(entry, track=timed), warn), annotation=track.annotation)
        if track.annotation:
            duration = _duration(entry, warn)
            found = _annotated(track, read_beats(track.annotation, duration=duration), duration)
        elif entry.source.kind == "rendered":
            found = _notated(track, _score(entry, warn))
        else:
            reason = "labelled only with a tempo" if track.bpm else "without a metre, tempo or annotation"
            return track if stated else replace(track, left_out=reason)
    except InputError as error:
        if (stated or track.bpm) and track.annotation:
            warn(f"{track.id}: {error}")
        return track if stated else replace(track, left_out=str(error))
    if not stated:
        return _unless_opening_differs(found)
    if track.annotation and found.beats is None:
        warn(f"{track.id}: {found.left_out}; using {stated}, with no reference beats")
    if found.metre and not _agree(stated, found.metre, written=not track.annotation):
        origin = "annotation" if track.annotation else "score"
        warn(f"{track.id}: the manifest says {stated} but the {origin} says {found.metre}; using {stated}")
        if not track.annotation:
            return track
    elif found.metre and found.metre.count == stated.count and not (stated.signature or stated.grouping):
        stated = found.metre
    return replace(found, metre=stated, left_out="")


def _unless_opening_differs(track: Track) -> Track:
    """Only the opening of a score is rendered. If that is in another metre, no one answer is right."""
    if track.metre is None or track.beats is None or track.end is not None or track.source.kind == "recorded":
        return track
    opening, whole = derive(track.beats, *track.bounds).metre, derive(track.beats, track.start).metre
    if opening is None or whole is None or opening.count == whole.count:
        return track
    reason = f"mixed metre: it is mostly in {track.metre}, but the part that is played is in {opening}"
    return replace(track, metre=None, left_out=reason)


def _agree(stated: Metre, found: Metre, *, written: bool) -> bool:
    """Whether two labels fit. Annotators may tap 6/8 in two or in six, but a score's beats are as written."""
    if written or (stated.signature and found.signature):
        return stated.count == found.count
    return bool({stated.count, stated.beats_per_bar} & {found.count, found.beats_per_bar})


def _with_dotted_beats(beats: Beats, metre: Metre) -> Beats:
    """The beats, marked as thirds of a dotted beat where the metre is compound and each is a quaver."""
    if beats.positions is None or not (metre.grouping or is_dotted(metre)):
        return beats
    bar = np.cumsum(beats.positions == 1)
    own = np.ones(len(bar), bool) if beats.signatures is None else beats.signatures[:, 0] == metre.count
    if not own.any() or np.median(np.bincount(bar)[bar[own]]) != metre.count:
        return beats
    dotted = is_dotted(metre) or set(metre.grouping or ()) == {3}
    return replace(
        beats,
        in_dotted_beat=np.where(own, dotted, False if beats.in_dotted_beat is None else beats.in_dotted_beat),
    )


def _score(entry: StatedTrack, warn: Callable[[str], None]) -> Score:
    score = entry.source.score()
    if score.warnings if entry.warn_of_grace_notes else score.faults:
        warn(faults(entry.source.path, score, unplayed=entry.warn_of_grace_notes))
    return score


def _duration(entry: StatedTrack, warn: Callable[[str], None]) -> float | None:
    """The length of a recording. A score is opened only for its warnings."""
    with suppress(InputError):  # the run reports the file
        if entry.source.kind == "recorded":
            return audio_duration(entry.source.path)
        _score(entry, warn)
    return None


def _annotated(track: Track, beats: Beats, duration: float | None) -> Track:
    truth = derive(beats, track.start, track.end, duration=duration)
    facts = {"flags": " ".join(truth.flags), "other_bars": f"{truth.other_bars:.2f}"}
    return replace(
        track,
        metre=truth.metre,
        left_out=truth.left_out,
        beats=beats if len(beats.times) and "miscounted" not in truth.flags else None,
        pickup=truth.pickup,
        columns={**facts, **track.columns},
    )


def _notated(track: Track, score: Score) -> Track:
    metre, problem = score.metre, score.problem
    if score.sections and (track.start or track.end is not None):
        notes = score.notes.excerpt(track.start, track.end)
        if not len(notes):
            return replace(track, metre=None, left_out="the excerpt has no notes")
        stop = min(track.start + notes.end, track.end or np.inf)
        metre, problem = prevailing(score.sections, track.start + notes.onset[0], stop)
    track = replace(track, metre=metre, left_out=problem, beats=score.beats)
    if score.beats is None or track.bounds[1] > score.beats_until:
        return replace(track, beats=None)
    times, (start, stop) = score.beats.times, track.bounds
    heard = times[(times >= start) & (times <= stop)]
    beat = float(np.median(np.diff(heard))) if len(heard) > 1 else 0.0
    return replace(track, bpm=60 / beat if beat else track.bpm, pickup=None if track.start else score.pickup)
