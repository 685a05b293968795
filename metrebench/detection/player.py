"""One HTML page that plays a piece over its bars and beats, and needs no other file and no network.

The page holds one MP3 with the music in its left channel and the click in its right, and mixes them as it
plays. So the click stays exact through every seek, which a click scheduled by script would not.
"""

from __future__ import annotations

import base64
import hashlib
import io
import tempfile
from collections.abc import Iterable
from importlib import resources
from typing import IO

import av
import jinja2
import numpy as np

from metrebench.detection.formatting import clock
from metrebench.io.exports.grid import BeatGrid, title
from metrebench.metre import Array

_LONG_SECONDS = 20 * 60
_BIT_RATES = {44100: 128_000, 22050: 48_000}  # constant, for browsers seek only roughly in any other MP3
_CHUNK = 3 << 18  # bytes, a multiple of three so that their Base64 can be joined
_PEAKS_A_SECOND = 150  # it divides both sample rates
_SMOOTHING = (0.2, 0.3, 0.3, 0.2)  # over a cycle of the bass, which would show as a ripple


def sample_rate(seconds: float) -> int:
    """The rate at which to give `page` a piece of this length: a long one must not swamp the browser."""
    return 44100 if seconds <= _LONG_SECONDS else 22050


def page(name: str, answer: str, grid: BeatGrid, start: float, sound: Iterable[Array], sr: int) -> IO[bytes]:
    """The page for blocks of (music, click) that begin ``start`` seconds into the file called ``name``.

    It is a temporary file, for the caller to close.
    """
    template, style, script = (
        (resources.files("metrebench.detection") / "templates" / f"player.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    mp3, peaks = _encode(sound, sr)
    sections = [
        {
            "start": round(max(section.start, start), 3),
            "end": round(section.end, 3),
            "clock": clock(section.start),
            "title": title(section),
            "metre": section.signature or f"in {section.beats_per_bar}",
            "count": section.beats_per_bar,
            "grouping": section.grouping or (),
            "tempo": section.tempo,
        }
        for section in grid.sections
    ]
    piece = {
        "start": start,
        "end": round(start + len(peaks) / _PEAKS_A_SECOND, 3),
        "times": grid.times.tolist(),
        "positions": grid.positions.tolist(),
        "owners": grid.owners.tolist(),
        "sections": sections,
        "peaks": base64.b64encode(peaks).decode(),
        "peakRate": _PEAKS_A_SECOND,
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    parts = environment.from_string(template).generate(
        name=name,
        answer=answer,
        maker=grid.maker,
        piece=piece,
        mp3=(base64.b64encode(mp3[at : at + _CHUNK]).decode() for at in range(0, len(mp3), _CHUNK)),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.writelines(part.encode("utf-8", "backslashreplace") for part in parts)
    return file


def _encode(sound: Iterable[Array], sr: int) -> tuple[bytes, bytes]:
    """The MP3, and the music's outline as one byte for each moment."""
    file, step, powers, rest = io.BytesIO(), sr // _PEAKS_A_SECOND, [], np.zeros(0, np.float32)
    with av.open(file, "w", format="mp3") as container:
        options = {"joint_stereo": "0", "compression_level": "7"}  # or the click would leak into the music
        stream = container.add_stream("libmp3lame", sr, options, layout="stereo", bit_rate=_BIT_RATES[sr])
        for rows in sound:
            if not rows.size:
                continue
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(rows), format="fltp", layout="stereo")
            frame.sample_rate = sr
            container.mux(stream.encode(frame))
            whole, rest = np.split(music := np.append(rest, rows[0]), [len(music) // step * step])
            powers.append(np.square(whole).reshape(-1, step).mean(axis=1))
        container.mux(stream.encode(None))
    power = np.concatenate(powers)
    outline = np.sqrt(np.convolve(power, _SMOOTHING)[1 : len(power) + 1])
    outline = np.minimum(outline / max(np.quantile(outline, 0.999), 0.1 * outline.max(), 1e-9), 1)
    return file.getvalue(), np.round(255 * outline).astype(np.uint8).tobytes()
