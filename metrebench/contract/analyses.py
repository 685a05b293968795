"""Analyses that several detectors need. Ask for one with ``music.shared(analysis)``."""

from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar

from metrebench.analysis import beats, onsets, trackers
from metrebench.analysis.spectrum import Samples
from metrebench.contract.tracker import Tracker
from metrebench.metre import Array

T = TypeVar("T")


class AnalysedMusic(Protocol):
    """The part of `Music` that these analyses use."""

    tracker: Tracker

    @property
    def beats_are_annotated(self) -> bool: ...
    @property
    def tempo(self) -> float: ...
    def audio(self, sr: int) -> Array: ...
    def _sliceable_audio(self, sr: int) -> Samples: ...
    def shared(self, analysis: Callable[..., T], *args: Hashable) -> T: ...


def spectrum(music: AnalysedMusic) -> onsets.Spectrum:
    """The magnitude spectrogram up to 5 kHz and the complex-domain onset function."""
    return onsets.spectrum(music._sliceable_audio(onsets.SR))


def onset_peaks(music: AnalysedMusic) -> Array:
    """The onset function above its local mean."""
    return onsets.above_local_mean(music.shared(spectrum).onsets)


def onset_acf(music: AnalysedMusic) -> Array:
    """The autocorrelation F of the onset function, by lag in frames."""
    return beats.autocorrelation(music.shared(onset_peaks))


def beat_period(music: AnalysedMusic) -> float:
    """The beat period τ in frames: the comb filter's, or that of the beats that came from elsewhere."""
    if music.beats_are_annotated or music.tracker.name != "gainza":
        return 60 / music.tempo * onsets.FRAME_RATE
    return beats.beat_period(music.shared(onset_acf))


def tracked_beats(music: AnalysedMusic) -> Array:
    """The chosen tracker's beat times in seconds."""
    name, params = music.tracker.name, music.tracker.params
    if name == "librosa":
        return trackers.librosa(music.audio(trackers.LIBROSA_SR), **params)
    if name == "madmom":
        return trackers.madmom(music.audio(trackers.MADMOM_SR), **params)
    return trackers.gainza(music.shared(onset_peaks), beats.beat_period(music.shared(onset_acf)), **params)
