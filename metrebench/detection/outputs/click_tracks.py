"""The two click tracks of `detect`: the music under a metronome, and the metronome alone."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import soxr

from metrebench.detection.inputs import InputMusic, untrimmed_blocks
from metrebench.io.audio.decoders import Block, FFmpeg, Sndfile, Undecodable
from metrebench.metre import Array, BeatGrid, tempo_of
from metrebench.synthesis.metronome import MUSIC_GAIN, wav, with_clicks

RENDERED_SR = 44100  # for a score, which has no sample rate of its own
_TEMPO_BEATS = 8  # the count-in takes its tempo from this many of the first beats


class Clicks(NamedTuple):
    """Beats in seconds from the start of a click track, in which the music begins after ``delay`` seconds."""

    times: Array
    positions: Array
    delay: float


class _SourceSound(NamedTuple):
    """Music as it is in its file. ``blocks`` reads it afresh, as arrays of samples by channels."""

    blocks: Callable[[], Iterator[Array]]
    sr: int
    channels: int
    frames: int
    peak: float


def clicks_of(grid: BeatGrid, start: float, count_in: int = 0) -> Clicks:
    """The clicks for music from ``start`` seconds into its file, after ``count_in`` whole bars.

    A count-in also sounds the beats of a pickup's bar that come before the pickup. The music is delayed only
    if the count-in does not fit into the time before its first beat.
    """
    times, positions = grid.times - start, grid.positions
    if not count_in:
        return Clicks(times, positions, 0.0)
    section = grid.sections[grid.owners[0]]
    tempo = tempo_of(times[:_TEMPO_BEATS][grid.owners[:_TEMPO_BEATS] == grid.owners[0]]) or section.tempo
    beats = np.arange(count_in * section.beats_per_bar + positions[0] - 1)
    before = times[0] - (len(beats) - beats) * 60 / (tempo or 120)
    delay = max(math.ceil(-before[0] * 1000), 0) / 1000
    return Clicks(
        np.append(before, times) + delay, np.append(beats % section.beats_per_bar + 1, positions), delay
    )


def click_track(
    path: Path, piece: InputMusic, end: float | None, clicks: Clicks, *, alone: bool
) -> IO[bytes]:
    """A WAV at the sample rate of the file at ``path``, in a temporary file for the caller to close.

    It has the music up to ``end`` seconds, in all its channels, or else is mono with the clicks ``alone``.
    """
    sound = _recording(path, piece.start, end) if piece.score is None else _rendering(piece)
    delay, channels = round(clicks.delay * sound.sr), 1 if alone else sound.channels
    if alone:
        silence = _silence(delay + sound.frames, sound.sr, channels)
        blocks = (block / MUSIC_GAIN for block in with_clicks(silence, sound.sr, *clicks[:2]))
    else:
        music = (block * (MUSIC_GAIN / sound.peak) for block in sound.blocks())
        delayed = itertools.chain(_silence(delay, sound.sr, channels), music)
        blocks = with_clicks(delayed, sound.sr, *clicks[:2])  # type: ignore[assignment]
    return wav(blocks, sound.sr, channels, delay + sound.frames)


def _silence(frames: int, sr: int, channels: int) -> Iterator[Array]:
    return (np.zeros((min(sr, frames - done), channels), np.float32) for done in range(0, frames, sr))


def _rendering(piece: InputMusic) -> _SourceSound:
    def blocks() -> Iterator[Array]:
        return (block[:, None] for block in untrimmed_blocks(piece.music, RENDERED_SR))

    return _SourceSound(blocks, RENDERED_SR, 1, round((piece.end - piece.start) * RENDERED_SR), 1.0)


def _recording(path: Path, start: float, end: float | None) -> _SourceSound:
    try:
        return _decoded(Sndfile(path), start, end)
    except Undecodable:
        return _decoded(FFmpeg(path), start, end)


def _decoded(decoder: Sndfile | FFmpeg, start: float, end: float | None) -> _SourceSound:
    """One pass finds the peak and the form, since the rate and the channels may change in mid-file."""

    def excerpt() -> Iterator[Block]:
        left = math.inf if end is None else end - start
        for frames, rate in decoder.blocks(start):
            if not len(frames := frames[: round(min(left * rate, len(frames)))]):
                return
            left -= len(frames) / rate
            yield np.where(np.abs(frames) < 1e12, frames, np.float32(0)), rate  # without NaN or garbage

    forms = [(rate, frames.shape[1], len(frames) / rate, np.abs(frames).max()) for frames, rate in excerpt()]
    rates, counts, seconds, peaks = zip(*forms, strict=True)
    sr, channels = rates[0], max(counts)

    def blocks() -> Iterator[Array]:
        for frames, rate in excerpt():
            frames = frames[:, np.arange(channels) % frames.shape[1]]
            yield frames if rate == sr else soxr.resample(frames, rate, sr)

    return _SourceSound(blocks, sr, channels, round(sum(seconds) * sr), max(float(max(peaks)), 1e-9))
