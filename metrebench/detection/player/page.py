"""Builds the player from its templates, the music and the beats.

`editing_page` is the page of ``detect --html``, in which one grid can be corrected and saved.
`comparison_page` draws several grids one above the other, for inspecting a track of a benchmark run.
The page's own code is in ``templates/``. It synthesises the click as it plays, so that an edit is heard
at once.
"""

from __future__ import annotations

import base64
import hashlib
import io
import itertools
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import resources
from typing import IO, Any

import av
import jinja2
import numpy as np
from scipy.ndimage import maximum_filter1d

from metrebench.analysis.spectrum import moving_mean, stft_blocks
from metrebench.contract.music import Music
from metrebench.detection.formatting import is_doubtful
from metrebench.detection.inputs import untrimmed_blocks
from metrebench.metre import Array, BeatGrid
from metrebench.synthesis.metronome import MUSIC_GAIN

_LISTENING = ["signatures", "bars", "sound", "player"]  # the scripts, each after those that it uses
_EDITING = ["placing", "edits", "tapping", "beat_file", "drafts", "editor"]
_LONG_SECONDS = 20 * 60  # a longer piece is stored at a lower quality, to keep the page small
_BIT_RATES = {44100: 64_000, 22050: 24_000}  # by sample rate
_PART_SECONDS = 20  # of music in each MP3, which the browser decodes when it gets there
_MARGIN_SECONDS = 0.2  # of overlap on both sides of a part, since an MP3's first and last frames are inexact
_PEAKS_A_SECOND = 150  # points in the waveform's outline; it divides both sample rates
_SMOOTHING = (0.2, 0.3, 0.3, 0.2)  # over a cycle of the bass, which would show as a ripple
_WEAKEST_ONSET = 0.1  # as a share of a strong one nearby


@dataclass(frozen=True)
class PageText:
    """The words around the player.

    Attributes:
        title: the heading, such as the file's name.
        summary: the answer in one line.
        remarks: further lines, such as the hints that were given.
        warning: shown prominently, if the music contradicts a hint.
        credit: a sentence for the footer, on where the bar lines come from.
    """

    title: str
    summary: str = ""
    remarks: Sequence[str] = ()
    warning: str | None = None
    credit: str = ""


def editing_page(text: PageText, music: Music, grid: BeatGrid, *, start: float, save_as: str) -> IO[bytes]:
    """A page on which ``grid`` can be corrected, and downloaded as a beat file called ``save_as``.

    ``start`` and the result are as in `comparison_page`.
    """
    as_exported = (replace(s, signature=s.signature and s.time_signature.fraction) for s in grid.sections)
    grid = replace(grid, sections=tuple(as_exported))
    return _page(text, music, start, {"rows": [_row("", grid, "")], "editable": True, "saveAs": save_as})


def comparison_page(
    title: str,
    music: Music,
    grids: Mapping[str, BeatGrid | None],
    *,
    start: float = 0.0,
    summary: str = "",
    notes: Mapping[str, str] | None = None,
) -> IO[bytes]:
    """A page that draws each grid in a row of its own, and clicks on whichever row is chosen.

    Args:
        title: the page's heading.
        music: what is played.
        grids: by the name of their row, from the top down. None gives an empty row.
        start: seconds, on the grids' clock, at which the excerpt began before its silence was trimmed.
        summary: a line to go under the heading.
        notes: a remark for any of the rows, by name.

    Returns:
        The HTML in a temporary file, for the caller to close.

    Example::

        with comparison_page("blues.00003", music, {"reference": truth, "fusion": found}) as page:
            html = page.read()
    """
    rows = [_row(name, grid, (notes or {}).get(name, "")) for name, grid in grids.items()]
    return _page(PageText(title, summary), music, start, {"rows": rows, "editable": False})


def _row(name: str, grid: BeatGrid | None, note: str) -> dict[str, Any]:
    if grid is None:
        return {"name": name, "note": note, "times": [], "positions": [], "owners": [], "sections": []}
    sections = [
        {
            "metre": section.signature or f"in {section.beats_per_bar}",
            "count": section.beats_per_bar,
            "grouping": section.grouping or (),
            "tempo": section.tempo,
            "steady": bool(section.steady),
            "sure": section.signature_confidence,
            "barsSure": section.downbeat_confidence,
            "doubtful": is_doubtful(section),
        }
        for section in grid.sections
    ]
    beats = {"times": grid.times, "positions": grid.positions, "owners": grid.owners}
    return {"name": name, "note": note, "sections": sections} | {k: v.tolist() for k, v in beats.items()}


def _page(text: PageText, music: Music, start: float, content: dict[str, Any]) -> IO[bytes]:
    def source(name: str) -> str:
        return (resources.files(__package__) / "templates" / name).read_text(encoding="utf-8")

    modules = _LISTENING + _EDITING * content["editable"]
    script = "\n".join(['"use strict";', *(source(f"{name}.js") for name in modules)])
    sr = 44100 if music.duration <= _LONG_SECONDS else 22050
    parts, peaks, onsets = _encode(untrimmed_blocks(music, sr), sr)
    probe = np.zeros(round(2 * _MARGIN_SECONDS * sr), np.float32)
    probe[len(probe) // 2] = 0.9
    piece = content | {
        "start": start,
        "end": round(start + len(peaks) / _PEAKS_A_SECOND, 3),
        "peaks": _base64(peaks),
        "music": hashlib.sha256(f"{start:.3f}".encode() + peaks).hexdigest()[:24],  # what a draft is tied to
        "onsets": [(round(start + time, 3), strength) for time, strength in onsets if content["editable"]],
        "peakRate": _PEAKS_A_SECOND,
        "partSeconds": _PART_SECONDS,
        "marginSeconds": _MARGIN_SECONDS,
        "probe": _base64(_mp3(probe, sr)),
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    html = environment.from_string(source("player.html")).generate(
        text=text,
        piece=piece,
        parts=map(_base64, parts),
        style=source("player.css"),
        script=script,
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.writelines(each.encode("utf-8", "backslashreplace") for each in html)
    file.seek(0)
    return file


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _encode(blocks: Iterable[Array], sr: int) -> tuple[list[bytes], bytes, list[tuple[float, float]]]:
    """The music as MP3 parts, its outline as one byte for each point, and its `_onsets`."""
    margin, step = round(_MARGIN_SECONDS * sr), sr // _PEAKS_A_SECOND
    parts, powers, fluxes = [], [], []
    for samples in _overlapping(blocks, _PART_SECONDS * sr, margin):
        parts.append(_mp3(samples * MUSIC_GAIN, sr))
        own = samples[margin:-margin]
        powers.append(np.square(np.pad(own, (0, -len(own) % step))).reshape(-1, step).mean(axis=1))
        fluxes.append(_flux(samples, step)[margin // step :][: len(powers[-1])])
    power = np.concatenate(powers)
    outline = np.sqrt(np.convolve(power, _SMOOTHING)[1 : len(power) + 1])
    outline = np.minimum(outline / max(np.quantile(outline, 0.999), 0.1 * outline.max(), 1e-9), 1)
    return parts, np.round(255 * outline).astype(np.uint8).tobytes(), _onsets(np.concatenate(fluxes))


def _flux(samples: Array, hop: int) -> Array:
    """The spectral flux up to 5 kHz, from frames of 27 ms."""
    frames = np.concatenate([np.abs(block[:, :133]) for block in stft_blocks(samples, 4 * hop, hop)])
    levels = np.log1p(frames * (1000 / hop))
    return np.pad(np.maximum(levels[2:] - levels[:-2], 0).sum(axis=1), 1)


def _onsets(flux: Array) -> list[tuple[float, float]]:
    """The seconds at which sounds begin, to which taps snap, each with its strength from 0 to 1."""
    rise = np.maximum(flux - 1.5 * moving_mean(flux, _PEAKS_A_SECOND // 2), 0)
    strength = rise / np.maximum(maximum_filter1d(rise, 4 * _PEAKS_A_SECOND), 0.1 * rise.max() + 1e-9)
    is_peak = (rise == maximum_filter1d(rise, _PEAKS_A_SECOND // 10)) & (strength > _WEAKEST_ONSET)
    return [(n / _PEAKS_A_SECOND, round(float(strength[n]), 2)) for n in np.flatnonzero(is_peak).tolist()]


def _overlapping(blocks: Iterable[Array], length: int, margin: int) -> Iterator[Array]:
    """Consecutive runs of ``length`` samples, each with ``margin`` more on both sides."""
    waiting = silence = np.zeros(margin, np.float32)
    for block in itertools.chain(blocks, [silence]):
        waiting = np.concatenate([waiting, block])
        while len(waiting) > length + 2 * margin:
            yield waiting[: length + 2 * margin]
            waiting = waiting[length:]
    yield waiting


def _mp3(samples: Array, sr: int) -> bytes:
    file = io.BytesIO()
    with av.open(file, "w", format="mp3") as container:
        options = {"compression_level": "7"}  # quick, and good enough to hear the beat
        stream = container.add_stream("libmp3lame", sr, options, layout="mono", bit_rate=_BIT_RATES[sr])
        frame = av.AudioFrame.from_ndarray(samples[None].astype(np.float32), format="fltp", layout="mono")
        frame.sample_rate = sr
        container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return file.getvalue()
