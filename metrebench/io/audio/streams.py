"""Live input for `listen`: a WAV or raw stream on a pipe, or a microphone, as blocks of samples."""

from __future__ import annotations

import logging
import queue
from collections.abc import Generator, Iterable
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from metrebench.errors import InputError
from metrebench.io.audio.pcm import (
    CONVERT,
    ENCODINGS,
    SNIFF_BYTES,
    Pcm,
    encoded_format,
    is_wav,
    looks_interleaved,
    read_wav_header,
)
from metrebench.io.text import substitute_kind
from metrebench.metre import Array

__all__ = ["ENCODINGS", "Pcm", "Stream", "from_microphone", "from_pipe", "microphones"]

STALL_SECONDS = 3.0  # without sound, after which a microphone is taken to be unplugged

_QUEUED_BLOCKS = 600  # of a tenth of a second each
_READ_BYTES = 1 << 16
_PAREC = "--rate 44100 --channels 2 --format s16le"

log = logging.getLogger("metrebench")


class Stream(NamedTuple):
    """``blocks`` yields float32 (samples, channels) at ``sr`` Hz, of any length. Close it when done."""

    sr: int
    blocks: Generator[Array, None, None]


def from_pipe(pipe: Any, raw: Pcm | None = None) -> Stream:
    """Open a WAV stream, or one of raw samples. Compressed audio raises InputError.

    Args:
        pipe: A buffered binary reader. It is read to its end, whatever length a WAV header states,
            because a recorder cannot know the length when it writes the header.
        raw: The layout of the samples, if the stream has no header.

    Example:
        >>> stream = from_pipe(sys.stdin.buffer, Pcm(44100, channels=2))
        >>> next(stream.blocks).shape
        (2048, 2)
    """
    rest = iter(partial(pipe.read1, _READ_BYTES), b"")
    if not (head := pipe.read(12)):
        raise InputError("the stream is empty; check the command that feeds it")
    if is_wav(head):
        pcm, _ = read_wav_header(pipe)
        return Stream(pcm.sr, pcm.blocks(rest))
    head += pipe.read(SNIFF_BYTES - len(head))
    if other := substitute_kind(head):
        raise InputError(f"the stream is {other}, not sound; check the command that feeds it")
    if encoded := encoded_format(head):
        raise InputError(f"the stream is {encoded}, and not WAV or raw samples; {CONVERT}")
    if raw is None:
        raise InputError(
            "the stream is not WAV; if it is raw samples, give their rate, channels and format "
            f"(for parec, {_PAREC}), or else {CONVERT}"
        )
    blocks = raw.blocks(chain([head], rest))
    return Stream(raw.sr, _warning_of_stereo(blocks, raw.sr) if raw.channels == 1 else blocks)


def _warning_of_stereo(blocks: Iterable[Array], sr: int) -> Generator[Array, None, None]:
    """Pass mono blocks on, and warn if their first second of sound is more like stereo."""
    sound = np.zeros(0, np.float32)
    for block in blocks:
        if len(sound) < sr:
            sound = np.append(sound, block[:, 0])
            sound = sound if sound.any() else sound[: len(sound) % 2]  # drop silence, in whole pairs
            if len(sound) >= sr and looks_interleaved(sound):
                log.warning(
                    "the stream seems to be stereo, which gives half the tempo when it is read as one "
                    "channel; if it is, add --channels 2"
                )
        yield block


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise InputError(
            "the microphone needs the extra `live`: pip install sounddevice; or pipe in a WAV stream"
        ) from None
    except Exception as error:  # PortAudio is missing, or cannot reach the sound system
        raise InputError(
            f"cannot use the microphone ({error}); on Linux install libportaudio2, or pipe in a WAV stream"
        ) from None
    return sounddevice


def microphones() -> list[str]:
    """The input devices, each as its number and name."""
    devices = _sounddevice().query_devices()
    return [f"{each['index']}: {each['name']}" for each in devices if each["max_input_channels"]]


def from_microphone(device: str | None = None) -> Stream:
    """The default input, or one named by its number or part of its name."""
    sounddevice = _sounddevice()
    if not (found := microphones()):
        raise InputError("there is no microphone; plug one in, or pipe in a WAV stream")
    chosen = int(device) if device and device.isdecimal() else device
    arrived: queue.Queue[Array] = queue.Queue(_QUEUED_BLOCKS)
    losses: list[bool] = []

    def deliver(frames: Array, _count: int, _time: Any, status: Any) -> None:
        if (status.input_overflow or arrived.full()) and not losses:
            losses.append(True)
        with suppress(queue.Full):
            arrived.put_nowait(frames.copy())

    try:
        about = sounddevice.query_devices(chosen, "input")
        sr, channels = round(about["default_samplerate"]), min(about["max_input_channels"], 2)
        stream = sounddevice.InputStream(sr, sr // 10, chosen, channels, "float32", callback=deliver)
        stream.start()
    except (sounddevice.PortAudioError, ValueError, OverflowError) as error:
        raise InputError(
            f"cannot open the microphone ({error}); choose with --device from {', '.join(found)}"
        ) from None
    return Stream(sr, _microphone_blocks(stream, arrived, losses))


def _microphone_blocks(
    stream: Any, arrived: queue.Queue[Array], losses: list[bool]
) -> Generator[Array, None, None]:
    """A blocking read would hang on a device that has gone, so its blocks come through a queue."""
    warned = False
    try:
        while True:
            yield arrived.get(timeout=STALL_SECONDS)
            if losses and not warned:
                log.warning("some of the microphone's sound was lost, because the computer is too busy")
                warned = True
    except queue.Empty:
        raise InputError("the microphone stopped giving sound; plug it in and start again") from None
    finally:
        stream.close(ignore_errors=True)
