"""What `fusion` hears in an excerpt: at each candidate pulse, how alike beats are at every lag."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.fft import irfft, next_fast_len, rfft

from metrebench.analysis.beats import track_beats, typical_interval
from metrebench.analysis.descriptors import ACCENTS, Descriptors, describe, smoothed, unit
from metrebench.analysis.onsets import FRAME_RATE, SR
from metrebench.analysis.pulses import candidate_periods, salience
from metrebench.analysis.spectrum import moving_mean
from metrebench.metre import Array

N_PULSES = 7
N_LAGS = 72
MAX_BEATS = 256
TIGHTNESS = 300.0
WINDOW_SECONDS = 40
MAX_WINDOWS = 8

_SPECTRA = ("pitches", "chroma", "bass", "pitch_flux", "timbre", "band_rhythm", "rhythm")
_REPEATS = ("pitches", "pitch_flux", "band_rhythm")
_CLOCKED = ("complex_onset", "flux", "bass_flux", "long_note", "new_pitches", "band_flux", "pitch_flux")
_TRACKED = tuple(name for name in ACCENTS if name not in ("note_after_gap", "low_flux", "height"))
CHANNELS = (
    *(f"accent:{name}" for name in _TRACKED),
    *(f"similarity:{name}" for name in _SPECTRA),
    *(f"repeat:{name}" for name in _REPEATS),
    *(f"clock:{name}" for name in _CLOCKED),
)
_OFF_BEAT = [ACCENTS.index(name) for name in ("flux", "bass_flux", "high_flux", "note", "long_note")]
_FRACTIONS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3])


class Evidence(NamedTuple):
    """One row for each candidate pulse.

    Attributes:
        lags: (pulses, channels, lags) similarity of beats 1 to `N_LAGS` apart. ``clock`` channels are
            measured in plain time, and the others on the tracked beats.
        facts: (pulses, facts) how fast, strong and regular the pulse is, and how it subdivides.
        accents: (pulses, `MAX_BEATS`, accents) what happens on each beat and just after it.
        times: (pulses, `MAX_BEATS`) the beats in seconds.
        n_beats: how many beats each pulse has, which may be more than are kept.
        periods: seconds.
    """

    lags: Array
    facts: Array
    accents: Array
    times: Array
    n_beats: Array
    periods: Array


def _correlations(series: Array, n_lags: int, *, pooled: bool) -> Array:
    """Correlation at lags 0 to ``n_lags`` of each column, or of all the columns together if ``pooled``."""
    n = len(series)
    size = next_fast_len(n + n_lags + 1, real=True)
    spectrum = rfft(np.ascontiguousarray((series - series.mean(axis=0)).T, np.float32), size)
    power = spectrum.real**2 + spectrum.imag**2
    sums = irfft(power.sum(axis=0, keepdims=True) if pooled else power, size)[:, : n_lags + 1]
    terms = np.maximum(n - np.arange(n_lags + 1), 0)
    return sums / (sums[:, :1] + 1e-9) * (terms > 0) * n / np.maximum(terms, n / 4)


def _repeats(series: Array) -> Array:
    """The share of each diagonal that lies in a close repeat four beats long, whatever the rest is like."""
    n = len(series)
    centred = series - series.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True) + 1e-6
    gram = np.zeros((n, n + N_LAGS + 1), np.float32)
    gram[:, :n] = centred @ centred.T
    diagonals = as_strided(gram[:, 1:], (n, N_LAGS), (sum(gram.strides), gram.strides[1]))
    runs = np.maximum(diagonals[:-3] + diagonals[1:-2] + diagonals[2:-1] + diagonals[3:], 0) / 4
    return np.sqrt(np.square(np.square(runs)).sum(axis=0) / np.maximum(n - np.arange(N_LAGS) - 4, n / 4))


def _slot_means(sums: Array, edges: Array) -> Array:
    """Means between (beats, slots + 1) frame edges, from cumulative sums, as (beats, slots × features)."""
    edges = np.clip(np.round(edges).astype(int), 0, len(sums) - 1)
    means = np.diff(sums[edges], axis=1) / np.maximum(np.diff(edges, axis=1), 1)[..., None].astype(np.float32)
    return means.reshape(len(edges), -1)


def _widened(values: Array, reach: int) -> Array:
    """The maximum within ``reach`` rows."""
    padded = np.concatenate([values[:1]] * reach + [values] + [values[-1:]] * reach)
    return np.maximum.reduce([padded[shift : shift + len(values)] for shift in range(2 * reach + 1)])


def _sums(values: Array) -> Array:
    return np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)


def _gaps(frames: Array) -> Array:
    return np.diff(frames, append=2 * frames[-1] - frames[-2])


class Accents:
    """The accent curves of `Descriptors`, ready to be followed at any pulse."""

    def __init__(self, curves: Array) -> None:
        column = dict(zip(ACCENTS, curves.T, strict=True))
        self.onsets = (column["flux"] + 0.7 * column["complex_onset"] + 0.5 * column["note"]).astype(float)
        self.peaks = _widened(curves, 3)
        self._off_beat = _sums(curves[:, _OFF_BEAT])

    def track(self, period: float) -> Array:
        """The frames of at least five beats, about ``period`` frames apart."""
        frames = track_beats(self.onsets, period, TIGHTNESS)
        return frames if len(frames) >= 5 else np.linspace(0, len(self.onsets) - 1, 5).astype(int)

    def of_beats(self, frames: Array) -> Array:
        """What happens on each beat and just after it, relative to the other beats."""
        between = _slot_means(self._off_beat, frames[:, None] + _gaps(frames)[:, None] * np.array([0.2, 0.8]))
        accents = np.column_stack([self.peaks[frames], between])
        return np.clip((accents - accents.mean(axis=0)) / (accents.std(axis=0) + 0.1), -4, 4)


class _Listener:
    """The work that all pulses share."""

    def __init__(self, heard: Descriptors) -> None:
        column = dict(zip(ACCENTS, heard.accents.T, strict=True))
        self.accents = Accents(heard.accents)
        self.onsets = self.accents.onsets
        rhythm = np.column_stack([column["note"], column["flux"]])
        series = heard._asdict() | {"band_rhythm": unit(heard.band_flux), "rhythm": rhythm}
        self.sums = {name: _sums(series[name]) for name in _SPECTRA}
        n_lags = len(self.onsets) - 1
        paired = np.add.reduceat(heard.pitch_flux, np.arange(0, heard.pitch_flux.shape[1], 2), axis=1)
        scalars = np.column_stack([column[name] for name in _CLOCKED[:-2]])
        self.clock = np.concatenate(
            [
                _correlations(smoothed(scalars), n_lags, pooled=False),
                _correlations(smoothed(series["band_rhythm"]), n_lags, pooled=True),
                _correlations(paired, n_lags, pooled=True),
            ]
        ).T
        self.clock_peaks = _widened(self.clock, 2)
        pulse = self.clock[:, [0, 1, 5, 6]].mean(axis=1)
        pulse[:6] = pulse[6:7]
        self.pulse = pulse - moving_mean(pulse, 129)
        self.periods = candidate_periods(self.pulse, N_PULSES)
        self.strongest = salience(self.pulse, self.periods).max()

    def on_the_clock(self, period: float, lags: Array, table: Array) -> Array:
        frames = np.round(period * lags).astype(int)
        return (table[np.minimum(frames, len(table) - 1)] * (frames < len(table))[:, None]).T

    def exact_period(self, period: float) -> float:
        """The period adjusted so that distant multiples land on their peaks too."""
        periods = period * np.linspace(0.992, 1.008, 65)
        lags = np.outer(periods, np.arange(1, N_LAGS + 1))[:, : max(int(0.6 * len(self.clock) / period), 1)]
        fit = np.interp(lags, np.arange(len(self.clock)), self.clock[:, 5] + self.clock[:, 6]).sum(axis=1)
        return float(periods[np.argmax(fit)])

    def at_pulse(self, period: float, frames: Array) -> tuple[Array, Array, Array, Array]:
        strength = float(salience(self.pulse, np.array([period]))[0])
        gaps = _gaps(frames)

        def slots(name: str, *fractions: float) -> Array:
            return _slot_means(self.sums[name], frames[:, None] + gaps[:, None] * np.array(fractions))

        quarters = np.arange(-1, 8, 2) / 8
        spectra = {
            **{name: slots(name, 0.05, 0.95) for name in ("pitches", "chroma", "bass")},
            "pitch_flux": slots("pitch_flux", -0.25, 0.25, 0.75),
            "timbre": slots("timbre", 0, 0.5, 1),
            "band_rhythm": np.sqrt(np.maximum(slots("band_rhythm", *quarters), 0)),
            "rhythm": slots("rhythm", *quarters),
        }
        on_beat = self.accents.peaks[frames]
        tracked = on_beat[:, [ACCENTS.index(name) for name in _TRACKED]]
        exact = self.exact_period(period)
        lags = np.concatenate(
            [
                _correlations(tracked, N_LAGS, pooled=False)[:, 1:],
                *(_correlations(spectra[name], N_LAGS, pooled=True)[:, 1:] for name in _SPECTRA),
                [_repeats(spectra[name]) for name in _REPEATS],
                self.on_the_clock(exact, np.arange(1, N_LAGS + 1), self.clock_peaks),
            ]
        )
        stretch = np.log(gaps / period)
        twelfths = np.minimum(
            frames[:, None] + (gaps[:, None] * np.arange(12) / 12).round(), len(self.onsets) - 1
        )
        facts = np.concatenate(
            [
                [
                    np.log(period / FRAME_RATE / 0.4),
                    np.log(len(frames) / 64),
                    strength,
                    strength - self.strongest,
                ],
                10
                * np.array(
                    [stretch.std(), np.abs(stretch).mean(), abs(stretch.mean()), np.diff(stretch).std()]
                ),
                [
                    on_beat[:, ACCENTS.index("note")].mean() / 2,
                    (on_beat[:, ACCENTS.index("note")] > 0).mean(),
                ],
                np.log(self.onsets[twelfths.astype(int)].mean(axis=0) / (self.onsets.mean() + 1e-9) + 0.1),
                self.on_the_clock(exact, _FRACTIONS, self.clock[:, [1, 5]]).ravel(),
            ]
        )
        return lags, facts, self.accents.of_beats(frames), frames / FRAME_RATE


def gather(samples: Array, annotated: Array | None = None) -> Evidence:
    """The evidence in an excerpt at 11,025 Hz. Beats ``annotated`` in seconds replace the nearest pulse."""
    listener = _Listener(describe(samples))
    periods = listener.periods.copy()
    grids = [listener.accents.track(period) for period in periods]
    given = np.unique(np.round(([] if annotated is None else annotated) * np.array(FRAME_RATE)).astype(int))
    if len(given := given[(given >= 0) & (given < len(listener.onsets))]) >= 5:
        nearest = np.abs(np.log(periods / typical_interval(given))).argmin()
        periods[nearest], grids[nearest] = typical_interval(given), given
    found = [listener.at_pulse(*pulse) for pulse in zip(periods, grids, strict=True)]
    lags, facts, accents, times = zip(*found, strict=True)

    def padded(rows: tuple[Array, ...]) -> Array:
        table = np.zeros((N_PULSES, MAX_BEATS, *rows[0].shape[1:]), np.float32)
        for slot, row in zip(table, rows, strict=True):
            slot[: len(row)] = row[:MAX_BEATS]
        return table

    return Evidence(
        np.array(lags, np.float32),
        np.array(facts, np.float32),
        padded(accents),
        padded(times),
        np.array([len(row) for row in times]),
        periods / FRAME_RATE,
    )


def windows(samples: Array) -> list[tuple[float, Array]]:
    """The excerpts to listen to, each with its start in seconds: the whole, or a few spread over it."""
    length = WINDOW_SECONDS * SR
    if len(samples) <= length + 5 * SR:
        return [(0.0, samples)]
    count = min(-(-len(samples) // length), MAX_WINDOWS)
    starts = np.linspace(0, len(samples) - length, count).astype(int)
    return [(start / SR, samples[start : start + length]) for start in starts]
