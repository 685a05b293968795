"""The beat trackers that ``tracker=`` chooses from. Each returns beat times in seconds.

Their keyword arguments are the parameters that users can set. librosa and madmom are imported on first use,
because importing either takes seconds.
"""

import functools
from typing import Any

import numpy as np

from metrebench.analysis.jit import compiling
from metrebench.metre import Array

LIBROSA_SR = 22050
MADMOM_SR = 44100
_MADMOM_FPS = 100


def gainza(onset_peaks: Array, period: float, *, tightness: float = 100.0) -> Array:
    """A comb filter for the period, then dynamic programming (Gainza)."""
    from metrebench.analysis import beats, onsets

    return beats.track_beats(onset_peaks, period, tightness) / onsets.FRAME_RATE


def librosa(samples: Array, *, start_bpm: float = 120.0, tightness: float = 100.0) -> Array:
    """librosa's beat_track: a tempogram, then dynamic programming (Ellis)."""
    return _beat_track()(y=samples, sr=LIBROSA_SR, start_bpm=start_bpm, tightness=tightness, units="time")[1]


def madmom(samples: Array, *, min_bpm: float = 55.0, max_bpm: float = 215.0) -> Array:
    """madmom's recurrent networks, then a dynamic Bayesian network (Böck, Krebs and Widmer)."""
    from madmom.audio.signal import Signal
    from madmom.features.beats import DBNBeatTrackingProcessor

    activation = _beat_networks()(Signal(samples.copy(), sample_rate=MADMOM_SR))
    return np.asarray(DBNBeatTrackingProcessor(min_bpm=min_bpm, max_bpm=max_bpm, fps=_MADMOM_FPS)(activation))


@functools.cache
def _beat_track() -> Any:
    with compiling("librosa"):  # its kernels compile on import and on the first call
        from librosa.beat import beat_track

        beat_track(y=(np.arange(2 * LIBROSA_SR) % 5000 == 0).astype(np.float32), sr=LIBROSA_SR)
    return beat_track


@functools.cache
def _beat_networks() -> Any:
    import onnxruntime
    from madmom.features.beats import RNNBeatProcessor

    onnxruntime.set_default_logger_severity(3)  # it warns about output shapes on every call
    return RNNBeatProcessor(intra_op_num_threads=1)  # tracks already run in parallel
