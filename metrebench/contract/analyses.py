"""Analyses that several detectors need. Ask for one with ``music.shared(analysis)``."""

from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar

from metrebench.analysis import beats, onsets
from metrebench.metre import Array

T = TypeVar("T")


class Heard(Protocol):
    """The part of `Music` that these analyses use."""

    @property
    def beats_are_annotated(self) -> bool: ...
    @property
    def tempo(self) -> float: ...
    def audio(self, sr: int) -> Array: ...
    def shared(self, analysis: Callable[..., T], *args: Hashable) -> T: ...


def spectrum(music: Heard) -> onsets.Spectrum:
    """The magnitude spectrogram up to 5 kHz and the complex-domain onset function."""
    return onsets.spectrum(music.audio(onsets.SR))


def onset_peaks(music: Heard) -> Array:
    """The onset function above its local mean."""
    return onsets.above_local_mean(music.shared(spectrum).onsets)


def onset_acf(music: Heard) -> Array:
    """The autocorrelation F of the onset function, by lag in frames."""
    return beats.autocorrelation(music.shared(onset_peaks))


def beat_period(music: Heard) -> float:
    """The beat period τ in frames: the tracker's, or that of the annotated beats."""
    if music.beats_are_annotated:
        return 60 / music.tempo * onsets.FRAME_RATE
    return beats.beat_period(music.shared(onset_acf))


def tracked_beats(music: Heard) -> Array:
    """The tracker's beat times in seconds."""
    period = beats.beat_period(music.shared(onset_acf))
    return beats.track_beats(music.shared(onset_peaks), period) / onsets.FRAME_RATE
