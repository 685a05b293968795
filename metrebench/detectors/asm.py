"""The multi-resolution audio similarity matrix (ASM): the bar is the length whose segments differ least.

M. Gainza and E. Coyle, "Time signature detection by using a multi-resolution audio similarity matrix",
2007. docs/detectors/asm.md lists where we depart from the text.
"""

import numpy as np

from metrebench.analysis.bar_distance import FRAMES_PER_BEAT, bar_distances, reference_matrix, spectrogram
from metrebench.contract.music import Music, native
from metrebench.errors import Abstain, InputError
from metrebench.io.audio import resample
from metrebench.io.values import Audio
from metrebench.metre import Array, Estimate, Panel

SR = 22050
FEWEST_BEATS, MOST_BEATS = 2, 12
LONGEST_EXCERPT = 300.0  # seconds; the work grows with its square
NOTE_BAND, NOISE_BAND = (1, 3000), (15000, 21000)  # Hz
EMPTY_BAND = 1e-6  # of all the energy
NOTE_LEVEL = 1e-3  # of the loudest frame's energy
PLOTTED_FRAMES = 768


def first_note(opening: Audio, tempo: float, threshold: float) -> float:
    """Eq. 2, in seconds: the first frame in which E1 / E2 exceeds the threshold.

    Where the recording has nothing in E2's band, it is the first frame within 30 dB of the loudest.
    """
    magnitudes, hertz = spectrogram(opening.samples, opening.sr, tempo)
    power = np.square(magnitudes)
    e1, e2 = (power[:, (hertz >= low) & (hertz <= high)].sum(axis=1) for low, high in (NOTE_BAND, NOISE_BAND))
    level, is_note = power.sum(axis=1), e1 > threshold * e2
    if opening.sr < 2 * NOISE_BAND[1] or e2.sum() <= EMPTY_BAND * level.sum() or not is_note.any():
        is_note = level >= NOTE_LEVEL * level.max()
    return float(is_note.argmax()) / FRAMES_PER_BEAT * 60 / tempo


def most_similar(distances: Array) -> tuple[int, int]:
    """Sections 2.2.1 and 2.3: the bar length and anacrusis, in frames, with the lowest SM."""
    bar, offset = np.unravel_index(distances.argmin(), distances.shape)
    if np.isinf(distances[bar, offset]):
        raise Abstain("too short: the excerpt does not hold two bars of two beats")
    return int(bar), int(offset)


def time_signature(beats: float) -> tuple[int, int]:
    """Section 2.4: the signature for a bar of B beats, with 2/2 and 8/8 written as 4/4."""
    count = int(beats + 0.5)
    return (4, 4) if count in (2, 8) else (count, 4 if count < 6 else 8)


def refined_tempo(tempo: float, beats: float, count: int) -> float:
    """Eq. 6: the tempo at which a bar of B given beats holds exactly ``count``."""
    return tempo * count / beats


def asm(
    music: Music,
    *,
    excerpt: float = 12.0,
    longest_bar: float = 3.5,
    anacrusis: bool = True,
    note_threshold: float = 1000.0,
) -> Estimate:
    """Multi-resolution audio similarity matrix, with signature and pickup (Gainza and Coyle).

    Args:
        excerpt: Seconds that are analysed, from the first note.
        longest_bar: The longest bar that is tried, in seconds.
        anacrusis: Whether to search for a pickup. Otherwise the first note is a downbeat.
        note_threshold: The ratio of energies, Tn in Eq. 2, that marks the first note.
    """
    if not 1 <= excerpt <= LONGEST_EXCERPT:
        raise InputError(f"excerpt is in seconds, from 1 to {LONGEST_EXCERPT:.0f}, and cannot be {excerpt}")
    if not 0 < longest_bar <= LONGEST_EXCERPT:
        raise InputError(
            f"longest_bar is in seconds, above 0 and up to {LONGEST_EXCERPT:.0f}, not {longest_bar}"
        )
    if note_threshold <= 0:
        raise InputError(f"note_threshold is a ratio of energies above zero, and cannot be {note_threshold}")
    given = music.tempo
    frame_seconds = 60 / given / FRAMES_PER_BEAT
    shortest = FEWEST_BEATS * FRAMES_PER_BEAT
    longest = min(MOST_BEATS * FRAMES_PER_BEAT, int(longest_bar / frame_seconds))
    if longest < shortest:
        raise Abstain(f"at {given:.0f} bpm two beats last over {longest_bar:g} s; raise longest_bar")

    start = first_note(_part(music, 0, excerpt), given, note_threshold)
    part = _part(music, start, excerpt)
    if part.duration < 2 * shortest * frame_seconds:
        raise Abstain("too short: the excerpt does not hold two bars of two beats")
    frames, _ = spectrogram(resample(part.samples, part.sr, SR), SR, given)
    distances = bar_distances(frames, shortest, longest, anacrusis=anacrusis)
    bar, offset = most_similar(distances)
    count, unit = time_signature(bar / FRAMES_PER_BEAT)
    tempo = refined_tempo(given, bar / FRAMES_PER_BEAT, count)

    pickup, period = offset / bar * count, 60 / tempo
    numbers = np.arange(-int(pickup), (music.duration - start) / period - pickup)
    beats = start + (pickup + numbers) * period
    return Estimate(
        count,
        tempo=tempo,
        signature=f"{count}/{unit}",
        pickup=pickup,
        beats=beats,
        downbeats=beats[numbers % count == 0],
        evidence=lambda: _evidence(frames, distances, bar, offset),
    )


def _part(music: Music, start: float, seconds: float) -> Audio:
    """Some seconds at the recording's own rate, which Eq. 2 needs; the rest is never resampled."""
    audio = music.shared(native)
    return Audio(audio.samples[round(start * audio.sr) : round((start + seconds) * audio.sr)], audio.sr)


def _evidence(frames: Array, distances: Array, bar: int, offset: int) -> list[Panel]:
    """Figures 2, 4 and 5."""
    step = -(-len(frames) // PLOTTED_FRAMES)
    beats = np.arange(0, len(frames), step) / FRAMES_PER_BEAT
    matrix = np.sqrt(reference_matrix(frames[::step]))
    bar_lines = list(np.arange(offset, len(frames), bar) / FRAMES_PER_BEAT)

    def curve(title: str, values: Array, label: str, best: int) -> Panel:
        tried = np.flatnonzero(np.isfinite(values))
        x, marks = tried / FRAMES_PER_BEAT, (best / FRAMES_PER_BEAT,)
        return Panel("curve", title, values[tried], x, label, "SM (lower is more alike)", marks=marks)

    return [
        Panel(
            "image", "Audio similarity matrix", matrix, beats, "Beat", "Beat", beats, "Distance", bar_lines
        ),
        curve("Bar length", distances.min(axis=1), "Bar length (beats)", bar),
        curve("Anacrusis", distances[bar], "Offset (beats)", offset),
    ]
