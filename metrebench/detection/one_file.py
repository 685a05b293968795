"""What `detect` makes of one file: a row of plain values, and the files that were asked for."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from metrebench.contract.interface import ask
from metrebench.contract.music import blocks, lead_in
from metrebench.contract.outcome import Outcome
from metrebench.contract.registry import Spec
from metrebench.detection import outputs
from metrebench.detection.bar_lines import grid_of
from metrebench.detection.formatting import headline, row_of
from metrebench.detection.hints import guided
from metrebench.detection.inputs import InputMusic, detector_for, from_file, shifted
from metrebench.detection.timeline import Stretch, own_stretches, windowed
from metrebench.io.exports import labels
from metrebench.io.exports.grid import BeatGrid
from metrebench.metre import Array, Estimate, Hints
from metrebench.version import __version__

CLICK_SR = 22050


@dataclass(frozen=True)
class FileRequest:
    """What is wanted of one file. ``files`` gives a path for each kind of output in `outputs.SUFFIXES`."""

    path: Path
    start: float = 0.0
    end: float | None = None
    hints: Hints = field(default_factory=Hints)
    timeline: bool = False
    files: Mapping[str, Path] = field(default_factory=dict)
    force: bool = False


def maker(spec: Spec) -> str:
    return f"metrebench {__version__}, {spec.name}"


def check_hints(spec: Spec, hints: Hints) -> None:
    """Raise InputError if the detector takes no hints."""
    guided(spec.build(), hints, spec.name)


def answer(request: FileRequest, spec: Spec) -> Outcome:
    """The row, with its beats and any sections. Each output adds its path, or is listed under ``kept``."""
    piece = from_file(request.path, request.start, request.end)
    detect = detector_for(piece, spec, request.hints)
    estimate, message = ask(detect, piece.music)
    row: Outcome = row_of(estimate, message) | {"written": piece.written}
    in_file = estimate and shifted(estimate, piece.origin)
    for name in ("beats", "downbeats"):
        times = getattr(in_file, name, None)
        row[name] = None if times is None else times.round(3).tolist()

    heard = [Stretch(0.0, piece.music.duration, estimate)] if estimate else []
    stretches = []
    if estimate and estimate.sections:
        stretches = own_stretches(estimate, piece.music.duration)
    elif request.timeline and hasattr(spec.build(), "guided"):  # it has searched the whole piece already
        stretches = heard
    elif request.timeline:
        stretches = windowed(piece.music, detect)
        heard = stretches if len(stretches) > 1 or not estimate else heard
    stretches = [
        s._replace(start=max(s.start + piece.origin, 0), end=s.end + piece.origin) for s in stretches
    ]
    if stretches or request.timeline:
        row["sections"] = [
            {"start": round(s.start, 3), "end": round(s.end, 3), **row_of(*s[2:])} for s in stretches
        ]

    made = _Outputs(request, spec, piece, row, estimate, heard, stretches if request.timeline else [])
    for kind, path in request.files.items():
        if (content := made.content(kind)) is not None:
            saved = outputs.save(path, content, force=request.force)
            row.setdefault("files" if saved else "kept", {})[kind] = str(path)
    return row | {kind: path for kind, path in row.get("files", {}).items() if kind in ("plot", "click")}


@dataclass
class _Outputs:
    """``heard`` are the stretches that the grid comes from, and ``shown`` those of the picture's timeline."""

    request: FileRequest
    spec: Spec
    piece: InputMusic
    row: Outcome
    estimate: Estimate | None
    heard: Sequence[Stretch]
    shown: Sequence[Stretch]

    @functools.cached_property
    def grid(self) -> BeatGrid | None:
        return grid_of(self.piece, self.heard, maker(self.spec))

    def content(self, kind: str) -> outputs.Content | None:
        """An output, or None if there is nothing to put in it. Libraries load only when they are needed."""
        if kind == "plot":
            return self._picture()
        if (grid := self.grid) is None:
            return None
        if kind == "click":
            from metrebench.synthesis.metronome import wav

            return wav((rows.sum(axis=0) for rows in self._with_clicks(grid, CLICK_SR)), CLICK_SR)
        if kind == "html":
            from metrebench.detection import player

            text = player.PageText(self.request.path.name, headline(self.row))
            name = f"{self.request.path.stem}.corrected.beats"
            return player.editing_page(text, self.piece.music, grid, start=self.piece.start, save_as=name)
        if kind == "midi":
            from metrebench.io.exports.tempo_map import tempo_map

            return tempo_map(grid)
        return {"beats": labels.beat_file, "audacity": labels.audacity, "jams": labels.jams}[kind](grid)

    def _picture(self) -> bytes | None:
        panels = self.estimate.evidence() if self.estimate and self.estimate.evidence else ()
        if not (panels or self.shown):
            return None
        from metrebench.detection.plots import draw

        return draw(
            f"{self.request.path.name}, by {self.spec.name}: {headline(self.row)}", panels, self.shown
        )

    def _with_clicks(self, grid: BeatGrid, sr: int) -> Iterator[Array]:
        from metrebench.synthesis.metronome import with_clicks

        return with_clicks(self._samples(sr), sr, grid.times - self.piece.start, grid.positions)

    def _samples(self, sr: int) -> Iterator[Array]:
        """The music, after the silence that was cut from its start."""
        silent = round(lead_in(self.piece.music) * sr)
        for done in range(0, silent, sr):
            yield np.zeros(min(sr, silent - done), np.float32)
        yield from blocks(self.piece.music, sr)
