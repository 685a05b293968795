"""Read any audio or video file as mono float32. The content decides the format, never the extension."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from metrebench.errors import InputError
from metrebench.io.audio.decoders import Block, FFmpeg, PaddedWav, Sndfile, Undecodable
from metrebench.io.audio.spool import Spool
from metrebench.io.text import refuse_substitute, require_file
from metrebench.io.values import Audio
from metrebench.metre import Array

AUDIO_SUFFIXES = frozenset(
    f".{suffix}"
    for family in (
        "wav wave w64 rf64 bwf aif aiff aifc au snd caf flac ape wv tta dsf",
        "mp3 mp2 m4a m4b m4r aac ac3 ogg oga opus wma mka weba amr 3ga mpc",
        "mp4 m4v mov mkv webm avi wmv flv mpg mpeg mts m2ts ogv 3gp 3g2",
    )
    for suffix in family.split()
)
MAX_SECONDS = 4 * 3600
MAX_BYTES = 32 * 2**30
MAX_RATE = 44100
LONG_SECONDS = 15 * 60  # past this, the rate is capped at half of MAX_RATE
MIN_RATE = 1000
MOST_HELD_BYTES = 48 * 2**20  # 4¾ minutes at 44.1 kHz
INVERTED = -0.2  # a channel that correlates below this with the loudest one has inverted polarity

Decoder = PaddedWav | Sndfile | FFmpeg
T = TypeVar("T")


def read_audio(path: str | Path, start: float = 0.0, end: float | None = None) -> Audio:
    """Decode a file to mono float32 samples. Raises InputError if it cannot be decoded.

    The sample rate is the file's own, but at most 44.1 kHz, or 22.05 kHz if over 15 minutes are read.

    Args:
        path: An audio or video file.
        start: The time in seconds from which to read.
        end: The time in seconds at which to stop. None is the end of the file.

    Example:
        >>> audio = read_audio("song.mp3", start=30, end=60)
        >>> audio.sr, audio.duration
        (44100, 30.0)
    """
    spool = _spooled(path, start, end, math.inf)
    return Audio(spool[:], spool.sr)


def open_audio(path: str | Path, start: float = 0.0, end: float | None = None) -> Audio | Spool:
    """Like `read_audio`, but a recording too large for `MOST_HELD_BYTES` is kept in a temporary file."""
    spool = _spooled(path, start, end, MOST_HELD_BYTES)
    return spool if spool.on_disk else Audio(spool[:], spool.sr)


def audio_duration(path: str | Path) -> float:
    """The length in seconds, found without decoding wherever the format allows."""
    return _decode(path, lambda decoder: decoder.duration())


def resample(samples: Array, sr: int, target: int) -> Array:
    """Convert mono ``samples`` from ``sr`` Hz to ``target`` Hz.

    Example:
        >>> audio = read_audio("song.mp3")
        >>> samples = resample(audio.samples, audio.sr, 22050)
    """
    import soxr

    return samples if sr == target else soxr.resample(samples, sr, target)


def downmix(frames: Array) -> Array:
    """Average an array of shape (samples, channels) to mono, after correcting any inverted channel."""
    if not frames.size:
        return np.zeros(0, np.float32)
    mixer = _Mixer()
    mono = mixer.mix((frames, 0))[0]
    return mixer.mix((frames, 0))[0] if mixer.correct_polarity() else mono


def _spooled(path: str | Path, start: float, end: float | None, memory_limit: float) -> Spool:
    stop = math.inf if end is None else end
    if not 0 <= start < stop:
        raise InputError(f"cannot read {path} from {start} s to {end} s; start must be from 0 and before end")
    return _decode(path, lambda decoder: _read(decoder, start, stop, memory_limit))


def _decode(path: str | Path, job: Callable[[Decoder], T]) -> T:
    file = require_file(path, MAX_BYTES)
    try:
        for decoder in (PaddedWav, Sndfile):
            with suppress(Undecodable):
                return job(decoder(file))
        return job(FFmpeg(file))
    except Undecodable as error:
        refuse_substitute(file)
        raise InputError(f"cannot decode {path}: {error}; export it again as WAV or FLAC") from None
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); copy it again") from None


def _read(decoder: Decoder, start: float, end: float, memory_limit: float) -> Spool:
    duration = decoder.duration()
    if start and start >= duration:
        raise InputError(
            f"{decoder.path} ends at {duration:.1f} s, before {start:g} s; give an earlier start"
        )
    seconds = min(end, duration) - start
    _check_length(decoder.path, seconds)
    cap = MAX_RATE if seconds <= LONG_SECONDS else MAX_RATE // 2
    mixer = _Mixer()
    audio = _join(decoder.path, map(mixer.mix, decoder.blocks(start)), cap, end - start, memory_limit)
    if mixer.correct_polarity():
        del audio
        audio = _join(decoder.path, map(mixer.mix, decoder.blocks(start)), cap, end - start, memory_limit)
    return audio


def _check_length(path: Path, seconds: float) -> None:
    if seconds > MAX_SECONDS:
        raise InputError(f"{path} is longer than the limit of {MAX_SECONDS / 3600:g} hours; split it")


def _join(path: Path, blocks: Iterator[Block], cap: int, seconds: float, memory_limit: float) -> Spool:
    """The first ``seconds`` of the mono blocks, at the first block's rate or at ``cap``."""
    spool = None
    for sr, run in itertools.groupby(blocks, key=lambda block: block[1]):
        if sr < MIN_RATE:
            raise Undecodable(f"its sample rate is {sr} Hz")
        spool = Spool(min(sr, cap), memory_limit) if spool is None else spool
        for samples in resample_blocks((samples for samples, _ in run), sr, spool.sr):
            if len(spool) + len(samples) >= seconds * spool.sr:
                spool.append(samples[: round(seconds * spool.sr) - len(spool)])
                return spool
            spool.append(samples)
            _check_length(path, len(spool) / spool.sr)
    if not spool:
        raise Undecodable("it holds no sound")
    return spool


def resample_blocks(blocks: Iterator[Array], sr: int, target: int) -> Iterator[Array]:
    """`resample` for consecutive blocks of one sound."""
    if sr == target:
        yield from blocks
        return
    import soxr

    stream = soxr.ResampleStream(sr, target, 1)
    yield from map(stream.resample_chunk, blocks)
    yield stream.resample_chunk(np.empty(0, np.float32), last=True)


class _Mixer:
    """Averages channels, and learns meanwhile whether any of them cancels the others."""

    def __init__(self) -> None:
        self.covariance: dict[int, Array] = {}  # by number of channels, which may change in mid-file
        self.signs: dict[int, Array] = {}

    def mix(self, block: Block) -> Block:
        frames, sr = block
        if not max(frames.max(), -frames.min()) < 1e12:
            frames = np.where(np.abs(frames) < 1e12, frames, np.float32(0))  # NaN, infinity and garbage
        channels = frames.shape[1]
        if channels == 1:
            return frames[:, 0], sr
        sample = frames[::13].astype(float)
        sample -= sample.mean(axis=0)
        self.covariance[channels] = self.covariance.get(channels, 0) + sample.T @ sample
        weights = self.signs.get(channels, np.ones(channels)) / channels
        return frames @ weights.astype(np.float32), sr

    def correct_polarity(self) -> bool:
        """Flip the polarity of inverted channels from now on, and say whether there are any."""
        for channels, covariance in self.covariance.items():
            power = np.diag(covariance)
            loudest = power.argmax()
            inverted = covariance[loudest] < INVERTED * np.sqrt(power * power[loudest])
            self.signs[channels] = np.where(inverted == inverted[0], 1.0, -1.0)
        return any((signs < 0).any() for signs in self.signs.values())
