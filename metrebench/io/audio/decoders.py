"""Audio decoders with one interface, which `audio` tries in turn until one can read the file.

Each has ``duration()`` in seconds and ``blocks(start)``, and raises `Undecodable` to pass the file on.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.audio.pcm import is_wav, read_wav_header
from metrebench.metre import Array

BLOCK_FRAMES = 1 << 16
LONGEST_DELAY = (
    3600  # seconds from a video's picture to its sound; a longer delay means that the time stamps are wrong
)

Block = tuple[Array, int]  # float32 frames by channels, and their sample rate

# Self-contained formats only: a playlist would make FFmpeg open other files or addresses.
_CONTAINERS = (
    "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,loas,matroska,mov,mp3,mpc,mpc8,mpeg,"
    "mpegts,mxf,ogg,oma,rm,shn,tak,truehd,tta,voc,w64,wav,wv,xwma"
)


class Undecodable(Exception):
    """This decoder cannot read the file. The message says why."""


class PaddedWav:
    """WAV with 24-bit samples in four bytes, as from ``arecord -f S24_LE``, which both libraries misread."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            try:
                header = read_wav_header(file) if is_wav(file.read(12)) else None
            except InputError:
                header = None
            if header is None or header[0].encoding != "s24_32le":
                raise Undecodable("left to libsndfile")
            self._pcm, stated = header
            self._first, size = file.tell(), file.seek(0, 2)
            file.seek(0)
            self._end = size if not stated or _unfinished_wav(file) else min(size, self._first + stated)

    def duration(self) -> float:
        return (self._end - self._first) // self._pcm.frame_bytes / self._pcm.sr

    def blocks(self, start: float) -> Iterator[Block]:
        step = BLOCK_FRAMES * self._pcm.frame_bytes
        with self.path.open("rb") as file:
            first = file.seek(self._first + round(start * self._pcm.sr) * self._pcm.frame_bytes)
            chunks = (file.read(min(step, self._end - at)) for at in range(first, self._end, step))
            for block in self._pcm.blocks(chunks):
                yield block, self._pcm.sr


class Sndfile:
    """WAV, AIFF, FLAC, Ogg and similar formats, through libsndfile."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextlib.contextmanager
    def _open(self) -> Iterator[Any]:
        import soundfile

        with self.path.open("rb", buffering=0) as file:
            if _needs_ffmpeg(file):
                raise Undecodable("left to FFmpeg")
            file.seek(0)
            try:
                with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
                    if not 0 < sound.frames < 2**40:
                        raise Undecodable("its header gives no length")
                    yield sound
            except soundfile.SoundFileError as error:
                raise Undecodable(str(error)) from None

    def duration(self) -> float:
        with self._open() as sound:
            return sound.frames / sound.samplerate

    def blocks(self, start: float) -> Iterator[Block]:
        with self._open() as sound:
            if start:
                sound.seek(min(round(start * sound.samplerate), sound.frames))
            while len(block := sound.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                yield block, sound.samplerate


def _needs_ffmpeg(file: Any) -> bool:
    """Whether this is MP3, chained Ogg or an unfinished WAV, of which libsndfile may read only a part."""
    if _unfinished_wav(file):
        return True
    head = file.read(18)
    if head.startswith(b"OggS"):
        file.seek(max(0, file.seek(0, 2) - 2**16))
        tail = file.read()
        page = tail.rfind(b"OggS\0")
        return tail[page + 14 : page + 18] != head[14:]  # the streams' serial numbers
    return head.startswith((b"ID3", b"\xff"))


def _unfinished_wav(file: Any) -> bool:
    """Whether sound runs on past the length in the header, as when a recorder stops before updating it."""
    head = file.read(12)
    stated = 8 + int.from_bytes(head[4:8], "little")
    file.seek(stated + stated % 2)
    rest = file.read(4096)
    file.seek(0)
    is_tag = rest.startswith((b"ID3", b"id3", b"TAG", b"LIST", b"APETAG"))
    return head[:4] + head[8:] == b"RIFFWAVE" and len(rest) == 4096 and not is_tag


class FFmpeg:
    """MP3, M4A, WMA, WebM, video files and the rest, through PyAV."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextlib.contextmanager
    def _open(self) -> Iterator[tuple[Any, Any]]:
        import av

        options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "none"}
        with self.path.open("rb") as file:
            if _unfinished_wav(file):
                options["ignore_length"] = "1"
        # Before version 19, PyAV raises on a tag that is not UTF-8 unless it is told otherwise.
        tags: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
        try:
            # The file is given without its name, so a wrong extension cannot mislead FFmpeg.
            with (
                self.path.open("rb") as file,
                av.open(_UnnamedFile(file), "r", container_options=options, **tags) as container,
            ):
                streams = [stream for stream in container.streams.audio if stream.codec_context]
                if not streams:
                    raise Undecodable("it has no sound track")
                yield container, streams[0]
        except av.FFmpegError:
            raise Undecodable("it is not in a known audio format, or is damaged") from None

    def duration(self) -> float:
        with self._open() as (container, stream):
            # These formats' lengths are guessed from the bit rate, or cover one link of a chain.
            if container.format.name not in ("aac", "amr", "mp3", "ogg", "wav"):
                if stream.duration and stream.duration > 0:
                    return float(stream.duration * stream.time_base) + self._delay()
                if container.duration and container.duration > 0:
                    return container.duration / 1e6
            ticks = sum(packet.duration or 0 for packet in _packets(container, stream))
            if ticks:
                return float(ticks * stream.time_base)
        return math.fsum(len(block) / sr for block, sr in self.blocks(0.0))

    def blocks(self, start: float) -> Iterator[Block]:
        import av

        delay = self._delay()
        start -= delay
        for (sr, _, _), frames in itertools.groupby(self._frames(), _form):
            for left in range(round(-start * sr) if delay else 0, 0, -BLOCK_FRAMES):
                yield np.zeros((min(left, BLOCK_FRAMES), 1), np.float32), sr
            delay = 0.0
            converter = av.AudioResampler("flt")
            for frame in _gathered(frames):
                if (
                    frame.format.name == "fltp" and frame.layout.nb_channels <= 2
                ):  # most music: nothing to convert
                    block = frame.to_ndarray().T
                else:
                    block = converter.resample(frame)[0].to_ndarray().reshape(frame.samples, -1)
                skip = max(0, round(start * sr))
                start -= frame.samples / sr
                if skip < len(block):
                    yield block[skip:], sr

    def _delay(self) -> float:
        """The seconds for which a video runs before its sound begins. They are read as silence."""
        import av

        with self._open() as (container, stream):
            cover = av.stream.Disposition.attached_pic
            videos = [video for video in container.streams.video if not video.disposition & cover]
            starts = [v.start_time * v.time_base for v in videos if v.start_time is not None and v.time_base]
            first = next(_decoded(container, stream), None) if starts else None
            delay = 0.0 if first is None or first.time is None else first.time - float(min(starts))
        return delay if 0 < delay < LONGEST_DELAY else 0.0

    def _frames(self) -> Iterator[Any]:
        with self._open() as (container, stream):
            yield from _decoded(container, stream)


def _decoded(container: Any, stream: Any) -> Iterator[Any]:
    import av

    for packet in _packets(container, stream):
        try:
            yield from packet.decode()
        except av.FFmpegError:
            continue  # one damaged packet, or a tag in mid-stream


def _form(frame: Any) -> tuple[int, str, str]:
    return frame.sample_rate, frame.format.name, frame.layout.name


def _gathered(frames: Iterator[Any]) -> Iterator[Any]:
    """Frames of `BLOCK_FRAMES`. Handling a codec's small ones singly would take as long as decoding them."""
    import av

    queue = av.AudioFifo()
    for frame in frames:
        frame.pts = None
        queue.write(frame)
        while queue.samples >= BLOCK_FRAMES:
            yield queue.read(BLOCK_FRAMES)
    if queue.samples:
        yield queue.read()


class _UnnamedFile:
    """A file for PyAV to read, on which a seek to an impossible place fails quietly."""

    def __init__(self, file: Any) -> None:
        self.read, self.tell, self._seek = file.read, file.tell, file.seek

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._seek(offset, whence)
        except (OSError, ValueError, OverflowError):
            return -1


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """The stream's packets, up to any damage in the file."""
    import av

    with contextlib.suppress(av.FFmpegError, IndexError):
        yield from container.demux(stream)
