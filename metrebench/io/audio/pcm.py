"""Uncompressed samples: their layout, the WAV header that states it, and how to tell other bytes from them.

`streams` uses this for live input, and `decoders` for the one kind of WAV file that libraries misread.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.metre import Array

# The bytes that one sample takes. "s24_32le" is a 24-bit sample in four bytes, which ALSA calls S24_LE.
ENCODINGS = {"u8": 1, "s16le": 2, "s24le": 3, "s24_32le": 4, "s32le": 4, "f32le": 4, "f64le": 8}
RATES = range(1000, 768_001)
CHANNELS = range(1, 33)
SNIFF_BYTES = 8192  # enough for `FRAMES_IN_A_ROW` of the longest MP3 frames, from any starting point
FRAMES_IN_A_ROW = 4
CONVERT = "convert it on the way, as in `ffmpeg -i INPUT -f wav - | metrebench listen -`"

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE  # a WAV header's format codes
_WAV_ENCODINGS = {
    _INTEGER: {1: "u8", 2: "s16le", 3: "s24le", 4: "s32le"},
    _FLOAT: {4: "f32le", 8: "f64le"},
}
_MAX_CHUNK_BYTES = 1 << 26

_MAGIC = {
    "MP3": rb"ID3[\2-\4]\0",
    "FLAC": rb"fLaC",
    "Ogg": rb".*OggS\0[\0-\7]",
    "MP4 or M4A": rb"....(ftyp|moof|styp)",
    "WebM or Matroska": rb"\x1a\x45\xdf\xa3",
    "AIFF": rb"FORM....AIF",
    "AU": rb"\.snd",
    "CAF": rb"caff",
    "WMA": rb"\x30\x26\xb2\x75\x8e\x66",
    "AMR": rb"#!AMR",
    "WavPack": rb"wvpk",
    "Monkey's Audio": rb"MAC [\0-\xff][\x0e\x0f]",
    "Flash video": rb"FLV\x01",
    "AC-3": rb"\x0b\x77..[\0-\xa5][\x30-\x47]",
    "an MPEG transport stream": rb"\x47[\x40\0].{186}(\x47.{187}){8}",
    "a MIDI file": rb"MThd",
    "a RIFF file other than plain WAV": rb"RIF[FX]|riff\x2e\x91|BW64",
}
# Kilobits a second by a frame header's index: MPEG-1 layer 3, MPEG-1 layer 2, and either layer of MPEG-2.
_BIT_RATES = (
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),
    (0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0),
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),
)


@dataclass(frozen=True)
class Pcm:
    """The layout of interleaved samples: their rate in Hz, the channels, and a key of `ENCODINGS`."""

    sr: int
    channels: int = 1
    encoding: str = "s16le"

    def __post_init__(self) -> None:
        if self.sr not in RATES:
            raise InputError(f"cannot listen at {self.sr} Hz; give a sample rate such as 44100")
        if self.channels not in CHANNELS:
            raise InputError(f"cannot listen to {self.channels} channels; give from 1 to {CHANNELS[-1]}")

    @property
    def frame_bytes(self) -> int:
        """The bytes that one sample of every channel takes."""
        return self.channels * ENCODINGS[self.encoding]

    def blocks(self, chunks: Iterable[bytes]) -> Generator[Array, None, None]:
        """Float32 arrays of shape (samples, channels), from consecutive chunks of bytes of any length."""
        decode = _PaddedSamples() if self.encoding == "s24_32le" else self._decode
        data = b""
        for chunk in chunks:
            data += chunk
            if whole := len(data) // self.frame_bytes * self.frame_bytes:
                yield decode(data[:whole]).astype(np.float32).reshape(-1, self.channels)
                data = data[whole:]

    def _decode(self, data: bytes) -> Array:
        width = ENCODINGS[self.encoding]
        if self.encoding.startswith("f"):
            return np.frombuffer(data, f"<f{width}").clip(-1e12, 1e12)
        if self.encoding == "u8":
            return np.frombuffer(data, np.uint8) / 128 - 1
        padded = np.zeros((len(data) // width, 4), np.uint8)
        padded[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
        return padded.view("<i4") / 2**31


class _PaddedSamples:
    """Decodes 24-bit samples in four bytes.

    ALSA puts them in the low three bytes, and the WAV format in the high three, under the same header.
    They are read as ALSA's until one comes whose top byte is neither zero nor its sign.
    """

    def __init__(self) -> None:
        self._in_high_bytes = False

    def __call__(self, data: bytes) -> Array:
        words = np.frombuffer(data, "<i4")
        low = words << 8
        high = np.logical_or.accumulate((words >> 24 != 0) & (low >> 8 != words)) | self._in_high_bytes
        self._in_high_bytes = bool(high[-1])
        return np.where(high, words, low) / 2**31


def is_wav(head: bytes) -> bool:
    """Whether the first twelve bytes are those of a WAV file."""
    return head[:4] in (b"RIFF", b"RF64") and head[8:12] == b"WAVE"


def read_wav_header(stream: Any) -> tuple[Pcm, int]:
    """Read from a WAV stream's thirteenth byte up to its samples. Returns their layout and stated bytes."""
    pcm = None
    while len(chunk := stream.read(8)) == 8:
        size = int.from_bytes(chunk[4:], "little")
        if chunk[:4] == b"data" and pcm:
            return pcm, size
        if size > _MAX_CHUNK_BYTES:
            break
        body = stream.read(size + size % 2)
        if chunk[:4] == b"fmt " and len(body) >= 16:
            pcm = _layout(body)
    raise InputError("the WAV stream's header is damaged or cut short; check the command that feeds it")


def _layout(chunk: bytes) -> Pcm:
    """A sample's width comes from the block alignment, since it may be wider than its bits need."""
    code, channels, sr, _, alignment, bits = struct.unpack("<HHIIHH", chunk[:16])
    code = int.from_bytes(chunk[24:26], "little") if code == _EXTENSIBLE else code
    if code not in _WAV_ENCODINGS:
        raise InputError(f"the WAV stream is compressed; {CONVERT}")
    width = max(alignment // max(channels, 1), -(-bits // 8))
    if code == _INTEGER and width == 4 and bits <= 24:
        return Pcm(sr, channels, "s24_32le")
    if width not in _WAV_ENCODINGS[code]:
        raise InputError(f"cannot read a WAV stream of {bits}-bit samples in {width} bytes; {CONVERT}")
    return Pcm(sr, channels, _WAV_ENCODINGS[code][width])


def encoded_format(head: bytes) -> str:
    """The name of the file format that a stream's first `SNIFF_BYTES` show, or "" for raw samples."""
    for name, magic in _MAGIC.items():
        if re.match(magic, head, re.DOTALL):
            return name
    for name, frame_bytes in (("MP3", _mpeg_frame_bytes), ("AAC", _aac_frame_bytes)):
        if any(_starts_frames(head, sync.start(), frame_bytes) for sync in re.finditer(b"\xff", head)):
            return name
    return ""


def _starts_frames(data: bytes, start: int, frame_bytes: Callable[[bytes], int]) -> bool:
    """Whether like frames follow one another from here. Samples often resemble a single frame's header."""
    at = start
    for _ in range(FRAMES_IN_A_ROW):
        header = data[at : at + 6]
        if len(header) < 6 or header[:2] != data[start : start + 2] or not (length := frame_bytes(header)):
            return False
        at += length
    return len(set(data[start:at])) > 64  # a simple periodic wave may repeat at the frame's length by chance


def _mpeg_frame_bytes(header: bytes) -> int:
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)  # version 3 is MPEG-1, 2 and 0 its halves
    rate = (44100, 48000, 32000, 0)[header[2] >> 2 & 3] >> (2, 0, 1, 0)[version]
    kilobits = _BIT_RATES[2 if version != 3 else layer == 2][header[2] >> 4]
    if header[1] < 0xE0 or version == 1 or layer not in (2, 3) or not rate or not kilobits:
        return 0
    samples = 576 if layer == 3 and version != 3 else 1152
    return samples * kilobits * 125 // rate + (header[2] >> 1 & 1)


def _aac_frame_bytes(header: bytes) -> int:
    length = int.from_bytes(header[3:6]) >> 5 & 0x1FFF
    return length if header[1] & 0xF6 == 0xF0 and header[2] >> 2 & 15 < 12 and length > 7 else 0


def looks_interleaved(samples: Array) -> bool:
    """Whether samples that were taken for one channel are more like two.

    In mono sound, neighbouring samples are the most alike, and equally so at even and odd places. In
    stereo, either each sample is closest to the next but one, or the two of each pair are nearly equal.
    """
    steps = np.diff(samples.astype(float)) ** 2
    within_pairs, between_pairs = steps[::2].mean(), steps[1::2].mean()
    two_apart = ((samples[2:] - samples[:-2]).astype(float) ** 2).mean()
    return bool(within_pairs < 0.75 * between_pairs or two_apart < 0.7 * steps.mean())
