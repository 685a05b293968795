"""Turn a track into the `Music` that detectors are given, without its labels, name or bar positions.

`Conditions` says how the music is played: with which beats, sound font, degradation and beat tracker.
"""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import metadata
from typing import Any

import numpy as np

from metrebench.contract import tracker as trackers
from metrebench.contract.music import Music, lead_in, native
from metrebench.datasets.sources import FileSource
from metrebench.datasets.track import RENDERED_SECONDS, Track
from metrebench.errors import Abstain, InputError, unknown
from metrebench.io.audio import open_audio
from metrebench.io.audio.spool import Spool
from metrebench.io.values import Audio, Beats, Notes
from metrebench.version import __version__
from metrebench.workers.cache import digest

# Raise this with any change to decoding, rendering or a shared analysis that can alter a prediction.
PIPELINE_VERSION = 4

BEAT_SOURCES = ("tracked", "annotated")


@dataclass(frozen=True)
class Conditions:
    """How a dataset is played to the detectors. ``amount`` is in the degradation's own unit."""

    beats: str = "tracked"
    degrade: str = "none"
    amount: float | None = None
    sound_font: str | None = None
    tracker: str = trackers.DEFAULT
    tracker_params: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if self.beats not in BEAT_SOURCES:
            raise unknown("source of beats", self.beats, BEAT_SOURCES)
        object.__setattr__(self, "tracker_params", trackers.Tracker(self.tracker, self.tracker_params).params)
        if self.degrade != "none":
            from metrebench.synthesis.degrade import DEGRADATIONS

            if self.degrade not in DEGRADATIONS:
                raise unknown("degradation", self.degrade, ["none", *DEGRADATIONS])
            kind = DEGRADATIONS[self.degrade]
            kind.check(amount := float(kind.default if self.amount is None else self.amount))
            object.__setattr__(self, "amount", amount)
        elif self.amount is not None:
            raise InputError("degrade.amount needs a degradation, such as degrade=noise")

    def check_resources(self) -> None:
        """Raise InputError now if the sound font or the tracker is missing, and not once for every track."""
        _ = self.fingerprint

    @functools.cached_property
    def fingerprint(self) -> list[Any]:
        """What a cache key needs: the settings, with the sound font's content in place of its path."""
        font = None
        if self.sound_font is not None:
            from metrebench.synthesis.render import sound_font_path

            with sound_font_path(self.sound_font).open("rb") as file:
                font = hashlib.file_digest(file, "sha256").hexdigest()
        if advice := trackers.missing_package(self.tracker):
            raise InputError(f"tracker {self.tracker} {advice}")
        package = trackers.PACKAGES.get(self.tracker)
        params = trackers.defaults(self.tracker) | dict(self.tracker_params)
        tracker = [self.tracker, params, package and metadata.version(package)]
        return [self.beats, self.degrade, self.amount, font, tracker]


def track_key(track: Track, checksum: str, conditions: Conditions) -> str:
    """Everything on the music's side that an outcome depends on. Names and labels are no part of it."""
    arrays = (track.beats.times, track.beats.downbeats, track.beats.tapped().times) if track.beats else ()
    beats = [None if times is None else times.round(6).tolist() for times in arrays]
    return digest(
        [__version__, PIPELINE_VERSION, checksum, track.start, track.end, beats, conditions.fingerprint]
    )


def load_music(track: Track, conditions: Conditions) -> tuple[Music, Beats | None]:
    """The `Music` that detectors are given, and the annotation timed from the start of the excerpt."""
    content = _content(track, whole=conditions.amount is not None)
    beats = track.beats and replace(track.beats, times=track.beats.times - track.start)
    sound: Audio | Spool | Callable[[Notes], Audio]
    if not isinstance(content, Notes):
        sound, notes = content, None
    else:
        seconds = RENDERED_SECONDS if track.end is None else track.end - track.start
        sound, notes = functools.partial(_render, seconds=seconds, font=conditions.sound_font), content
    if conditions.amount is not None:
        from metrebench.synthesis.degrade import degrade

        # Every detector must hear the damage, so the clean notes are withheld.
        clean = sound if isinstance(sound, Audio) else sound(content)  # type: ignore[arg-type, operator]
        seed = int(track.source.checksum()[:8], 16)
        (sound, retime), notes = degrade(clean, conditions.degrade, conditions.amount, seed), None
        beats = beats and replace(beats, times=retime(beats.times))
    given = beats.times if beats and conditions.beats == "annotated" else None
    return Music(sound, notes, given, trackers.Tracker(conditions.tracker, conditions.tracker_params)), beats


def heard_audio(track: Track, conditions: Conditions) -> tuple[Audio, Beats | None]:
    """The audio that detectors hear and its annotation, both timed from the start of the track.

    That is the clock of a run's beats.csv. Silence stands in for whatever was cut before the first sound.
    Raises InputError if the music cannot be read or has no notes.
    """
    music, beats = load_music(track, conditions)
    return with_lead_in(music), beats


def with_lead_in(music: Music, sr: int | None = None) -> Audio:
    """The music's audio after as much silence as was cut from its start. ``sr`` defaults to its own rate."""
    try:
        audio = music.shared(native) if sr is None else Audio(music.audio(sr), sr)
    except Abstain as reason:
        raise InputError(str(reason)) from None
    return Audio(np.pad(audio.samples, (round(lead_in(music) * audio.sr), 0)), audio.sr)


def _content(track: Track, *, whole: bool) -> Audio | Spool | Notes:
    source = track.source
    if not whole and isinstance(source, FileSource) and source.kind == "recorded":
        return open_audio(source.path, track.start, track.end)
    return source.read(track.start, track.end)


def _render(notes: Notes, *, seconds: float, font: str | None) -> Audio:
    from metrebench.synthesis.render import render

    return render(notes, seconds, font)
