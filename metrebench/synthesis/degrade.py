"""Degradations of audio, such as noise and reverberation, for measuring how robust a detector is."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metrebench.errors import InputError, unknown
from metrebench.io.values import Audio
from metrebench.metre import Array

Retime = Callable[[Array], Array]
DegradationFunction = Callable[[Audio, float, np.random.Generator], tuple[Array, Retime]]

MP3_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
TELEPHONE_LOW = 300.0
_MP3_DELAY = 1105  # samples, from LAME and the decoder together


@dataclass(frozen=True)
class Degradation:
    """A kind of degradation. ``unit`` is that of its amount, and ``levels`` run from mild to severe."""

    name: str
    apply: DegradationFunction
    unit: str
    default: float
    levels: tuple[float, float, float]
    limits: tuple[float, float]
    choices: tuple[int, ...] = ()

    def check(self, amount: float) -> None:
        """Raise InputError unless the amount can be applied."""
        low, high = self.limits
        if not low <= amount <= high or (self.choices and amount not in self.choices):
            valid = ", ".join(map(str, self.choices)) or f"{low:g} to {high:g}"
            raise InputError(
                f"{self.name} cannot take the amount {amount:g}; choose from {valid} [{self.unit}]"
            )


def degrade(audio: Audio, kind: str, amount: float, seed: int) -> tuple[Audio, Retime]:
    """The degraded audio, at the same sample rate, and a function from old times to new ones in seconds.

    Args:
        audio: The clean audio.
        kind: ``noise``, ``reverb``, ``mp3``, ``telephone``, ``drift`` or ``excerpt``.
        amount: In the unit that `DEGRADATIONS` gives for that kind, such as dB for ``noise``.
        seed: Fixes whatever is random in the degradation.

    Example:
        >>> drifting, retime = degrade(audio, "drift", amount=5, seed=0)
        >>> new_beats = retime(beats)
    """
    if kind not in DEGRADATIONS:
        raise unknown("degradation", kind, DEGRADATIONS)
    DEGRADATIONS[kind].check(amount)
    if not len(audio.samples):
        return audio, _unmoved
    samples, retime = DEGRADATIONS[kind].apply(audio, amount, np.random.default_rng(seed))
    return Audio(samples.astype(np.float32, copy=False), audio.sr), retime


def _unmoved(times: Array) -> Array:
    return times


def _noise(audio: Audio, snr: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """White noise, ``snr`` dB below the mean power of the music."""
    level = float(audio.samples.std(dtype=np.float64)) * 10 ** (-snr / 20)
    return audio.samples + level * rng.standard_normal(len(audio.samples), dtype=np.float32), _unmoved


def _reverb(audio: Audio, rt60: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """The direct sound and a tail of noise that falls 60 dB in ``rt60`` seconds.

    As in a real room, a longer tail holds more energy: it equals the direct sound's at half a second.
    """
    from scipy.signal import oaconvolve

    seconds = np.arange(round(rt60 * audio.sr)) / audio.sr
    response = rng.standard_normal(len(seconds)) * 10 ** (-3 * seconds / rt60)
    response *= np.sqrt(rt60 / 0.5) / np.linalg.norm(response)
    response[0] = 1
    response /= np.linalg.norm(response)
    return oaconvolve(audio.samples, response.astype(np.float32))[: len(audio.samples)], _unmoved


def _mp3(audio: Audio, kbps: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """Through LAME and back. The stream's header records the encoder's delay, which the decoder removes."""
    import av
    import soxr

    rate = 44100 if kbps >= 32 else 22050  # the format has its lowest bit rates only at low sample rates
    peak = float(np.abs(audio.samples).max()) or 1.0
    samples = soxr.resample((audio.samples / peak).astype(np.float32), audio.sr, rate)
    file = io.BytesIO()
    with av.open(file, "w", format="mp3") as output:
        stream = output.add_stream("libmp3lame", rate=rate, layout="mono")
        stream.bit_rate = round(kbps * 1000)
        # The padding gives the shortest clip enough frames to be recognised as MP3.
        padded = np.pad(samples, (0, rate // 4))
        frame = av.AudioFrame.from_ndarray(padded[None], format="fltp", layout="mono")
        frame.sample_rate, frame.pts = rate, 0
        output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    file.seek(0)
    with av.open(file, "r", format="mp3") as source:
        frames = list(source.decode(audio=0))
    # At low sample rates PyAV 19 records too short a delay, so the decoder skips only part of it.
    skipped = round((frames[0].time or 0) * rate)
    decoded = np.concatenate([frame.to_ndarray()[0] for frame in frames])[max(_MP3_DELAY - skipped, 0) :]
    return soxr.resample(decoded, rate, audio.sr)[: len(audio.samples)] * peak, _unmoved


def _telephone(audio: Audio, upper: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """Only the band from 300 Hz to ``upper`` Hz, with eighth-order Butterworth edges."""
    from scipy.signal import butter, sosfilt

    if audio.sr / 2 <= TELEPHONE_LOW:
        return np.zeros_like(audio.samples), _unmoved
    edges, kind = ((TELEPHONE_LOW, upper), "band") if upper < audio.sr / 2 else (TELEPHONE_LOW, "high")
    return sosfilt(butter(8, edges, kind, fs=audio.sr, output="sos"), audio.samples), _unmoved


def _drift(audio: Audio, percent: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """A tempo that swings ``percent`` above and below the original every 12 to 20 s, at the same pitch."""
    hop = max(1, round(0.016 * audio.sr))
    period, phase, depth = rng.uniform(12, 20), rng.uniform(0, 2 * np.pi), percent / 100
    new = np.arange(int(len(audio.samples) / hop / (1 - depth)) + 3) * hop / audio.sr
    old = new + depth * period / (2 * np.pi) * (np.cos(phase) - np.cos(2 * np.pi * new / period + phase))

    def retime(times: Array) -> Array:
        return times + np.interp(times, old, new - old)

    length = round(float(retime(np.array(audio.duration))) * audio.sr)
    centres = np.round(old[: length // hop + 2] * audio.sr).astype(int)
    return _overlap_add(audio.samples, centres, hop)[:length], retime


def _overlap_add(samples: Array, centres: Array, hop: int) -> Array:
    """Waveform-similarity overlap-add: lay the frames at ``centres`` down ``hop`` samples apart.

    Each frame may move by up to half a hop, to where it best continues the one before.
    """
    from scipy.fft import irfft, next_fast_len, rfft

    size, slack = 2 * hop, hop // 2
    padded = np.pad(samples, (hop + slack, 8 * hop))
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    n_fft = next_fast_len(size + 2 * slack, real=True)
    result = np.zeros((len(centres) + 1) * hop, dtype=np.float32)
    follows = slack
    for index, centre in enumerate(centres):
        near, wanted = padded[centre : centre + size + 2 * slack], padded[follows : follows + size] * window
        match = irfft(rfft(near, n_fft) * rfft(wanted, n_fft).conj(), n_fft)[: 2 * slack + 1]
        start = centre + (int(match.argmax()) if index and match.any() else slack)
        result[index * hop : index * hop + size] += padded[start : start + size] * window
        follows = start + hop
    return result[hop:]


def _excerpt(audio: Audio, seconds: float, rng: np.random.Generator) -> tuple[Array, Retime]:
    """The middle ``seconds``, or all of a shorter track."""
    length = round(seconds * audio.sr)
    start = max(0, (len(audio.samples) - length) // 2)
    return audio.samples[start : start + length], lambda times: times - start / audio.sr


DEGRADATIONS = {
    kind.name: kind
    for kind in (
        Degradation("noise", _noise, "Signal-to-noise ratio (dB)", 10, (20, 10, 0), (-40, 100)),
        Degradation("reverb", _reverb, "Reverberation time, RT60 (s)", 1.5, (0.5, 1.5, 4), (0.05, 20)),
        Degradation("mp3", _mp3, "Bit rate (kbit/s)", 32, (64, 32, 8), (8, 320), MP3_RATES),
        Degradation("telephone", _telephone, "Upper band edge (Hz)", 3400, (3400, 1700, 800), (400, 20000)),
        Degradation("drift", _drift, "Tempo drift (%)", 5, (2, 5, 10), (0, 50)),
        Degradation("excerpt", _excerpt, "Excerpt length (s)", 10, (20, 10, 5), (1, 86400)),
    )
}
