"""Sound as it arrives: a WAV or raw stream on a pipe, or a microphone."""

from __future__ import annotations

import logging
import queue
import struct
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from metrebench.errors import InputError
from metrebench.metre import Array

ENCODINGS = {"u8": 1, "s16le": 2, "s24le": 3, "s32le": 4, "f32le": 4, "f64le": 8}  # bytes to a sample
RATES = range(1000, 768_001)
CHANNELS = range(1, 33)
STALL_SECONDS = 3.0

_WAV_ENCODINGS = {(3 if name[0] == "f" else 1, 8 * width): name for name, width in ENCODINGS.items()}
_EXTENSIBLE = 0xFFFE
_CONVERT = "convert it on the way, as in `ffmpeg -i INPUT -f wav - | metrebench listen -`"
_QUEUED_BLOCKS = 600  # of a tenth of a second

log = logging.getLogger("metrebench")


class Stream(NamedTuple):
    """``blocks`` yields float32 (samples, channels) at ``sr`` Hz, of any length. Close it when done."""

    sr: int
    blocks: Generator[Array, None, None]


@dataclass(frozen=True)
class Pcm:
    """The layout of interleaved samples."""

    sr: int
    channels: int = 1
    encoding: str = "s16le"

    def __post_init__(self) -> None:
        if self.sr not in RATES:
            raise InputError(f"cannot listen at {self.sr} Hz; give a sample rate such as 44100")
        if self.channels not in CHANNELS:
            raise InputError(f"cannot listen to {self.channels} channels; give from 1 to {CHANNELS[-1]}")

    def decode(self, data: bytes) -> Array:
        width = ENCODINGS[self.encoding]
        if self.encoding.startswith("f"):
            samples = np.frombuffer(data, f"<f{width}").clip(-1e12, 1e12)
        elif self.encoding == "u8":
            samples = np.frombuffer(data, np.uint8) / 128 - 1
        else:
            padded = np.zeros((len(data) // width, 4), np.uint8)
            padded[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
            samples = padded.view("<i4") / 2**31
        return samples.astype(np.float32).reshape(-1, self.channels)


def from_pipe(pipe: Any, raw: Pcm | None = None) -> Stream:
    """A WAV stream, or samples laid out as ``raw`` if there is no header. ``pipe`` is a buffered reader."""
    head = pipe.read(12)
    if head[:4] in (b"RIFF", b"RF64") and head[8:] == b"WAVE":
        pcm, head = _wav_header(pipe), b""
    elif not head:
        raise InputError("the stream is empty; check the command that feeds it")
    elif raw is None:
        raise InputError(f"the stream is not WAV; give --rate if it is raw samples, or {_CONVERT}")
    else:
        pcm = raw
    return Stream(pcm.sr, _pipe_blocks(pipe, pcm, head))


def _wav_header(pipe: Any) -> Pcm:
    """Read up to the samples. Their stated length is ignored: a recorder cannot know it."""
    pcm = None
    while len(chunk := pipe.read(8)) == 8:
        if chunk[:4] == b"data" and pcm:
            return pcm
        size = int.from_bytes(chunk[4:], "little")
        if size > 1 << 26:
            break
        body = pipe.read(size + size % 2)
        if chunk[:4] == b"fmt " and len(body) >= 16:
            code, channels, sr, _, _, bits = struct.unpack("<HHIIHH", body[:16])
            code = int.from_bytes(body[24:26], "little") if code == _EXTENSIBLE else code
            if (code, bits) not in _WAV_ENCODINGS:
                raise InputError(f"the WAV stream is compressed; {_CONVERT}")
            pcm = Pcm(sr, channels, _WAV_ENCODINGS[code, bits])
    raise InputError("the WAV stream's header is damaged or cut short; check the command that feeds it")


def _pipe_blocks(pipe: Any, pcm: Pcm, data: bytes) -> Generator[Array, None, None]:
    frame = pcm.channels * ENCODINGS[pcm.encoding]
    while more := pipe.read1(1 << 16):
        data += more
        if whole := len(data) // frame * frame:
            yield pcm.decode(data[:whole])
            data = data[whole:]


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
