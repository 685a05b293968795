"""A dataset as arrays to train on: the audio that detectors hear, and the references that score them."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.contract.interface import TRIPLETS
from metrebench.contract.music import Music, lead_in
from metrebench.datasets import registry
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.folds import fold_of
from metrebench.datasets.selection import limited
from metrebench.datasets.track import Kind, Track
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Beats, Notes
from metrebench.metre import Array, Metre, family, grouping_text, signature_class

log = logging.getLogger("metrebench")

EARLY_SECONDS = 0.07  # a beat annotated this long before the first sound still belongs to it
RING_SECONDS = 2.0  # of a whole score, after its last beat


@dataclass(frozen=True, eq=False)
class Example:
    """One track's audio and references. Whatever is not known is None.

    Attributes:
        group: examples that share one belong on the same side of any further split.
        kind: ``recorded``, ``rendered`` or ``synthetic``.
        audio: mono float32 samples at ``sr`` Hz, from the first sound.
        beats: seconds into ``audio`` of the beats that people tap: two to a bar of 6/8, seven in 7/8.
        positions: each beat's place in its bar, from 1.
        signatures: one row for each beat: the upper and lower number of its bar.
        label: the metre to train on, such as ``6/8``, ``2+2+3/8`` or, where no signature is known, ``4`` or
            ``5 in triplets``. A detector that returns it is right on every measure of metre.
        family, signature_class: the label's classes, such as 3 and ``compound``.
        beats_per_bar, signature, grouping: those of the whole track. Like the label, they are None if its
            metre changes.
        tempo: of ``beats``, in beats per minute.
        offset: seconds from the start of the music file to the start of ``audio``. Add it to times in
            ``audio`` to get the times that ``metrebench score`` expects.
        music: the `Music` that a detector is given for this track. Its times are those of ``audio``.
        path: the music file. None for generated music.
        fold: its cross-validation fold, if the manifest lists folds or the call asked for them.
    """

    id: str
    group: str
    kind: Kind
    audio: Array = field(repr=False)
    sr: int
    beats: Array | None = field(repr=False)
    positions: Array | None = field(repr=False)
    signatures: Array | None = field(repr=False)
    beats_per_bar: int | None
    signature: str | None
    grouping: tuple[int, ...] | None
    tempo: float | None
    offset: float = 0.0
    music: Music | None = field(default=None, repr=False)
    path: Path | None = None
    fold: int | None = None
    label: str | None = None
    family: int | None = None
    signature_class: str | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickled example keeps its arrays but not ``music``, which may hold an open temporary file."""
        return {**vars(self), "music": None}

    @property
    def downbeats(self) -> Array | None:
        return None if self.beats is None or self.positions is None else self.beats[self.positions == 1]


def examples(
    dataset: str | Path,
    split: str | None = None,
    *,
    sr: int = 22050,
    whole: bool = False,
    sound_font: str | None = None,
    limit: int | None = None,
    fold: int | None = None,
    exclude_fold: int | None = None,
    folds: int | None = None,
    fold_seed: int | None = None,
) -> Iterator[Example]:
    """Each labelled track of a dataset in turn. One that cannot be read is skipped with a warning.

    Args:
        dataset: a name, or the path of a manifest.
        split: such as ``train`` or ``test``. None gives every track.
        sr: the sample rate of ``audio``, in Hz.
        whole: render scores to their end, and not for the 40 s that the benchmark plays.
        sound_font: an .sf2 file to render with.
        limit: at most this many tracks: the ones that a job with the same ``limit`` scores.
        fold: only this cross-validation fold.
        exclude_fold: every fold but this one, which is the music to train on.
        folds, fold_seed: how many folds to draw if the dataset lists none (5), and with what seed (0).

    Example:
        >>> for example in examples("piano", "train", exclude_fold=0, limit=20):
        ...     print(example.audio.shape, example.downbeats[:2], example.signature)
    """
    check_sample_rate(sr)
    name, params = registry.named(dataset)
    params |= {"fold": fold, "exclude_fold": exclude_fold, "folds": folds, "fold_seed": fold_seed}
    tracks = limited(
        registry.load(name, params if split is None else {**params, "split": split}), limit
    ).tracks
    conditions = Conditions(sound_font=sound_font and str(sound_font))
    conditions.check_resources()
    return _each([track for track in tracks if track.metre or track.beats], conditions, sr, whole)


def check_sample_rate(sr: int) -> None:
    """Raise InputError unless audio can be given at ``sr`` Hz."""
    if not 1000 <= sr <= 384_000:
        raise InputError(f"cannot give audio at {sr} Hz; choose an sr from 1000 to 384000")


def _each(tracks: list[Track], conditions: Conditions, sr: int, whole: bool) -> Iterator[Example]:
    for track in tracks:
        try:
            track = to_its_end(track) if whole else track
            example = example_of(track, *load_music(track, conditions), sr)
        except (InputError, Abstain) as error:
            log.warning("skipping %s: %s", track.id, error)
        else:
            yield example


def to_its_end(track: Track) -> Track:
    """The track with a score played to its last beat, and not for the benchmark's 40 s only."""
    if track.end is not None or track.source.kind == "recorded":
        return track
    try:
        notes = track.source.read(track.start, None)
    except InputError:  # reported when the track is played
        return track
    if not isinstance(notes, Notes) or not len(notes):
        return track
    end = track.start + notes.end
    if track.beats and track.beats.times[-1] > track.start:  # no long stretch is given without its beats
        end = min(end, track.beats.times[-1] + RING_SECONDS)
    return replace(track, end=end)


def example_of(track: Track, music: Music, annotated: Beats | None, sr: int) -> Example:
    """The example of a track whose music has been opened."""
    audio, metre = np.array(music.audio(sr)), track.metre
    beats = annotated and heard_beats(annotated, lead_in(music), len(audio) / sr)
    beats = beats and replace(beats, times=np.maximum(beats.times, 0))
    signatures = beats.signatures if beats else None
    if beats and signatures is None and metre and metre.signature:
        signatures = np.tile(metre.signature, (len(beats.times), 1))
    count = metre.beats_per_bar if metre else None
    if count and beats and beats.positions is not None:
        bars = np.diff(np.flatnonzero(beats.positions == 1))
        count = int(np.bincount(bars).argmax()) if len(bars) else count
    return Example(
        audio=audio,
        sr=sr,
        beats=beats.times if beats else None,
        positions=beats.positions if beats else None,
        signatures=signatures,
        beats_per_bar=count,
        offset=track.start + lead_in(music),
        music=music,
        **listed_fields(track),
    )


def listed_fields(track: Track) -> dict[str, Any]:
    """The fields of a track's `Example` that are known without opening its music."""
    metre = track.metre
    return {
        "id": track.id,
        "group": track.group or track.id,
        "kind": track.kind,
        "signature": str(metre) if metre and metre.signature else None,
        "grouping": metre and metre.grouping,
        "tempo": track.tempo,
        "path": track.path,
        "fold": fold_of(track),
        "label": metre and _label(metre),
        "family": metre and family(metre.count),
        "signature_class": metre and _class(metre),
    }


def _label(metre: Metre) -> str:
    """Even groups, as in 2+2/4, are not scored, and are left out so that they do not divide a class."""
    groups = metre.grouping or ()
    upper = (
        grouping_text(groups) if groups and (len(set(groups)) > 1 or sum(groups) % 2) else str(metre.count)
    )
    return f"{upper}/{metre.signature[1]}" if metre.signature else upper + TRIPLETS * (metre.subdivision == 3)


def _class(metre: Metre) -> str | None:
    return signature_class(*(metre.signature or (metre.count * (3 if metre.subdivision == 3 else 1), 8)))


def heard_beats(annotated: Beats, first_sound: float, seconds: float) -> Beats:
    """The tapped beats within ``seconds`` of audio that begins at ``first_sound``, timed from there."""
    beats = annotated.tapped()
    times = beats.times - first_sound
    return replace(beats, times=times).select((times > -EARLY_SECONDS) & (times < seconds))
