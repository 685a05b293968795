"""Flannick, Hall and Kelly's Periodicity Transform against the DFT, at a steady and a drifting tempo."""

from __future__ import annotations

import io
from dataclasses import replace
from typing import Any

import pandas as pd
from PIL import Image

from metrebench.contract.band_matrix import Grid
from metrebench.datasets import registry
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.detection.outputs.plots import draw
from metrebench.detectors.band_dft import band_dft
from metrebench.detectors.periodicity import periodicity
from metrebench.errors import Abstain
from metrebench.metre import Panel
from metrebench.report.experiments.charts import bar_chart
from metrebench.report.experiments.selection import (
    PairedResult,
    against_four,
    compare_rows,
    select,
    share,
    share_text,
    table,
)
from metrebench.report.number_formats import percent
from metrebench.runs.run import Run

DATASETS = {"steady": "synthetic", "drifting": "synthetic", "gtzan": "recorded"}
DETECTORS = ("periodicity", "band_dft")
GRIDS = ("metronome", "beats")
PICTURED: tuple[tuple[str, Grid], ...] = (
    ("steady", "metronome"),
    ("drifting", "metronome"),
    ("drifting", "beats"),
)

_Key = tuple[str, str, str]  # dataset, detector and grid


def values(run: Run) -> dict[str, Any]:
    found = _selections(run)
    overview: dict[str, dict[str, object]] = {}
    for (name, detector, grid), rows in found.items():
        first = {"dataset": f"{name} ({DATASETS[name]})", "tracks": len(rows)}
        row = overview.setdefault(name, first | {"always 4 %": percent(against_four(rows).second)})
        row[f"{detector}, {grid} grid %"] = share_text(rows)

    def tests(pairs: dict[Any, tuple[_Key, _Key]]) -> dict[Any, PairedResult]:
        return {
            key: compare_rows(found[a], found[b])
            for key, (a, b) in pairs.items()
            if a in found and b in found
        }

    return {
        "datasets": list(DATASETS),
        "overview": table(overview.values()),
        "against_dft": tests({n: ((n, "periodicity", "beats"), (n, "band_dft", "beats")) for n in DATASETS}),
        "drift": tests({d: (("drifting", d, "metronome"), ("steady", d, "metronome")) for d in DETECTORS}),
        "tracking": tests(
            {(n, d): ((n, d, "beats"), (n, d, "metronome")) for n in ("drifting", "gtzan") for d in DETECTORS}
        ),
        "against_four": {key[:2]: against_four(rows) for key, rows in found.items() if key[2] == "beats"},
        "piece": _pictured_piece(found),
    }


def figures(run: Run) -> dict[str, bytes]:
    found = _selections(run)
    series: dict[str, dict[str, Any]] = {}
    for (name, detector, grid), rows in found.items():
        series.setdefault(f"{detector}, {grid}", {})[f"{name} ({DATASETS[name]})"] = share(rows)
    files = {"figure.png": bar_chart("Accuracy by method and grid", series)}
    if (piece := _pictured_piece(found)) and (panels := _panels(run, found, piece)):
        files["bands.png"] = _in_64_colours(draw(f"{piece} (synthetic)", panels))
    return files


def _selections(run: Run) -> dict[_Key, pd.DataFrame]:
    found = {
        (name, detector, grid): rows
        for name in DATASETS
        for grid in GRIDS
        for detector in DETECTORS
        if len(rows := select(run, name, detector, grid=grid))
    }
    if not found:
        raise LookupError("periodicity or band_dft on steady, drifting or gtzan")
    return found


def _pictured_piece(found: dict[_Key, pd.DataFrame]) -> str | None:
    """The id of the first piece in 4 for which `periodicity` gave an answer."""
    pictured = [found[key] for name, grid in PICTURED if (key := (name, "periodicity", grid)) in found]
    return next(
        (piece for rows in pictured for piece in rows.id[rows.status.eq("ok") & rows.reference.eq(4)]), None
    )


def _panels(run: Run, found: dict[_Key, pd.DataFrame], piece: str) -> list[Panel]:
    """The two detectors' band-by-period images of one piece, under the run's own conditions."""
    panels: list[Panel] = []
    for name, grid in PICTURED:
        if (rows := found.get((name, "periodicity", grid))) is None:
            continue
        about = run.meta["datasets"][rows.dataset.iloc[0]]
        track = {track.id: track for track in registry.load(name, about["params"]).tracks}[piece]
        music, _ = load_music(track, Conditions(**about["conditions"]))
        try:
            estimates = periodicity(music, grid=grid), band_dft(music, grid=grid)
        except Abstain:
            continue
        images = [p for e in estimates if e.evidence for p in e.evidence()[1:] if p.kind == "image"]
        panels += [replace(panel, title=f"{panel.title}\n{name}, grid={grid}") for panel in images]
    return panels


def _in_64_colours(png: bytes) -> bytes:
    """The same picture at a third of the size."""
    picture = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(64).save(picture, "png", optimize=True)
    return picture.getvalue()
