"""What a detector is given: the music, and analyses of it that all detectors share."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from metrebench.contract.feature_store import FeatureStore
from metrebench.contract.normalisation import BLOCK_SAMPLES, Trimmed
from metrebench.contract.tracker import Tracker
from metrebench.errors import Abstain
from metrebench.io.audio import resample, resample_blocks
from metrebench.io.audio.spool import Spool
from metrebench.io.values import Audio, Notes
from metrebench.metre import Array, typical_interval

T = TypeVar("T")

SHORTEST_SECONDS = 4.0
_EARLY_BEAT_SECONDS = 0.07  # a beat annotated this long before the first sound still belongs to it


def cpu_seconds() -> float:
    """Processor time used by this process and by the children that it has waited for."""
    return time.process_time() + sum(os.times()[2:4])


class Music:
    """One piece of music, with no label, file name, signature or bar position.

    Silence at both ends is cut, any constant offset is removed and the peak is scaled to 1, so that two
    copies of a recording look alike. All times count from the first sound. Arrays are read-only because
    other detectors see them too.

    Attributes:
        notes: the notes if the music came from a score or a MIDI performance, else None.
    """

    def __init__(
        self,
        sound: Audio | Spool | Callable[[Notes], Audio],
        notes: Notes | None = None,
        beats: Array | None = None,
        tracker: Tracker | None = None,
    ) -> None:
        """Take a recording, or ``notes`` and a function that renders them. ``beats`` are annotated."""
        self._memo: dict[Hashable, tuple[Any, frozenset[Hashable]]] = {}
        self._cost: dict[Hashable, float] = {}
        self._used: set[Hashable] = set()
        self._spent = 0.0
        self._offset = 0.0
        self._store: FeatureStore | None = None
        self.tracker = tracker or Tracker()
        self.notes: Notes | None = None
        self._sound = sound if callable(sound) else Trimmed(sound)
        if isinstance(self._sound, Trimmed):
            self._offset = self._sound.lead_in
            if not self._sound.is_spooled:
                self._sound.whole()  # a copy, taken before the caller can change the array
        elif notes is not None:
            self._offset = float(notes.onset[0]) if len(notes) else 0.0
            notes = notes.excerpt(self._offset)
            grid = None if notes.crotchets is None else notes.crotchets - notes.crotchets[:1]
            self.notes = _frozen(replace(notes, crotchets=grid))
        self._annotated = None if beats is None else np.asarray(beats, float) - self._offset

    def audio(self, sr: int = 22050) -> Array:
        """Mono float32 samples at ``sr`` Hz. A score is rendered first. Raises Abstain on silence.

        Example:
            >>> onsets = librosa.onset.onset_strength(y=music.audio(22050), sr=22050)
        """
        return self.shared(_resampled, int(sr))

    def _sliceable_audio(self, sr: int) -> Array | Spool:
        """`audio`, but a long recording goes to a temporary file and is never held in memory whole."""
        if not _audible(self).is_spooled:
            return self.audio(sr)
        spool = Spool(sr, memory_limit=0)
        for block in blocks(self, sr):
            spool.append(block)
        return spool

    @property
    def duration(self) -> float:
        """Length of the audio in seconds."""
        sound = _trimmed(self)
        return len(sound) / sound.sr

    @property
    def beats(self) -> Array:
        """Beat times in seconds: tracked, or annotated under ``beats=annotated``. Never bar positions."""
        return self.shared(_beats)

    @property
    def tempo(self) -> float:
        """The typical rate of ``beats``, in beats per minute."""
        return 60 / typical_interval(np.diff(self.beats))

    @property
    def beats_are_annotated(self) -> bool:
        """Whether the run has ``beats=annotated``."""
        return self._annotated is not None

    def screen(self) -> None:
        """Abstain, saying why, on silence, steady noise or a clip too short to hold two bars."""
        self.shared(_screen)

    def shared(self, analysis: Callable[..., T], *args: Hashable) -> T:
        """The result of ``analysis(music, *args)``, computed once for all the detectors that ask for it.

        Example:
            >>> def chroma(music):
            ...     return librosa.feature.chroma_stft(y=music.audio())
            >>> music.shared(chroma).shape[0]
            12
        """
        key = (analysis, args)
        if key not in self._memo and self._store and (kept := self._store.get(analysis, args)):
            self._memo[key], self._cost[key] = (_frozen(kept[0]), frozenset({key})), kept[1]
        if key not in self._memo:
            outer, self._used = self._used, {key}
            began, spent = cpu_seconds(), self._spent
            try:
                self._memo[key] = (_frozen(analysis(self, *args)), frozenset(self._used))
                self._cost[key] = cpu_seconds() - began - (self._spent - spent)
                self._spent += self._cost[key]
                if self._store:
                    self._store.put(analysis, args, self._memo[key][0], _shared_seconds(self))
            except Abstain as reason:
                if self._store:
                    self._store.put(analysis, args, reason, 0.0)
                raise
            finally:
                self._used |= outer
        value, needs = self._memo[key]
        self._used |= needs
        return value


class Stopwatch:
    """Measures a detector's CPU time as if it ran alone.

    The time of each shared analysis that it uses is included, even if another detector computed it first.
    Rendering a score is part of making the dataset, so its time is left out.
    """

    def __init__(self, music: Music) -> None:
        self._music, self._began, self._spent = music, cpu_seconds(), music._spent
        music._used = set()

    def used(self, analysis: Callable[..., Any]) -> bool:
        """Whether the detector has asked for this shared analysis, directly or through another."""
        return (analysis, ()) in self._music._used

    def seconds(self) -> float:
        """The CPU time so far."""
        music = self._music
        own = cpu_seconds() - self._began - (music._spent - self._spent)
        return own + _shared_seconds(music)


def _shared_seconds(music: Music) -> float:
    return sum(music._cost.get(key, 0.0) for key in music._used - {(_rendered, ())})


def keep_features(music: Music, store: FeatureStore | None) -> None:
    """From now on, have ``music.shared`` look in this store first, and add to it."""
    music._store = store


def lead_in(music: Music) -> float:
    """Seconds of silence cut from the start. Add it to a detector's times to get the excerpt's."""
    return music._offset


def original_seconds(music: Music) -> float:
    """The length of the audio before the silence at its ends was cut."""
    return _trimmed(music).original_seconds


def blocks(music: Music, sr: int) -> Iterator[Array]:
    """The samples of ``music.audio(sr)`` in blocks of a few seconds. A long recording is never held whole."""
    if (sound := _audible(music)).is_spooled:
        yield from filter(len, resample_blocks(sound.blocks(), sound.sr, sr))
        return
    samples = music.audio(sr)
    for start in range(0, len(samples), BLOCK_SAMPLES):
        yield samples[start : start + BLOCK_SAMPLES]


def _frozen(value: T) -> T:
    parts = (
        vars(value).values() if isinstance(value, Notes) else value if isinstance(value, tuple) else [value]
    )
    for part in parts:
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
    return value


def _rendered(music: Music) -> Trimmed:
    if music.notes is None or not len(music.notes):
        raise Abstain("there are no notes in this part of the score")
    sound = Trimmed(music._sound(music.notes), trim_start=False)  # type: ignore[operator]
    sound.whole()
    return sound


def _trimmed(music: Music) -> Trimmed:
    return music._sound if isinstance(music._sound, Trimmed) else music.shared(_rendered)


def _audible(music: Music) -> Trimmed:
    if not len(sound := _trimmed(music)):
        raise Abstain("the audio is silent")
    return sound


def native(music: Music) -> Audio:
    """The audio at the rate of its file. Ask for it with ``music.shared(native)``."""
    return _trimmed(music).whole()


def _resampled(music: Music, sr: int) -> Array:
    _audible(music)
    audio = music.shared(native)
    return resample(audio.samples, audio.sr, sr)


def _screen(music: Music) -> None:
    from metrebench.analysis.onsets import is_featureless
    from metrebench.contract.analyses import spectrum

    magnitudes = music.shared(spectrum).magnitudes
    if music.duration < SHORTEST_SECONDS:
        raise Abstain(f"too short: {music.duration:.1f} s of sound, and {SHORTEST_SECONDS:.0f} s are needed")
    if is_featureless(magnitudes):
        raise Abstain("no notes or beats: the audio is steady noise or a steady tone")


def _beats(music: Music) -> Array:
    from metrebench.contract.analyses import tracked_beats

    music.screen()
    if music._annotated is None:
        times = music.shared(tracked_beats)
    else:
        inside = (music._annotated > -_EARLY_BEAT_SECONDS) & (music._annotated < music.duration)
        times = np.unique(np.maximum(music._annotated[inside], 0))
    if len(times) < 4:
        raise Abstain(f"only {len(times)} beats lie inside the audio")
    return times
