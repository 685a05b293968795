"""Flannick, Hall and Kelly: the Periodicity Transform against the DFT, at a steady and a drifting tempo."""

import io
from dataclasses import replace

import pandas as pd
from PIL import Image

from metrebench.contract.band_matrix import Grid
from metrebench.datasets import registry
from metrebench.datasets.detector_input import Conditions, listen
from metrebench.detection.plots import draw
from metrebench.detectors.band_dft import band_dft
from metrebench.detectors.periodicity import periodicity
from metrebench.errors import Abstain
from metrebench.metre import Panel
from metrebench.report.experiments import passages
from metrebench.report.number_formats import markdown_table, percent
from metrebench.runs.run import Run
from metrebench.scoring.statistics import Proportion

DATASETS = {"steady": "synthetic", "drifting": "synthetic", "gtzan": "recorded"}
DETECTORS = ("periodicity", "band_dft")
GRIDS = ("metronome", "beats")
PICTURED: tuple[tuple[str, Grid], ...] = (
    ("steady", "metronome"),
    ("drifting", "metronome"),
    ("drifting", "beats"),
)

Cells = dict[tuple[str, str, str], pd.DataFrame]  # by dataset, detector and grid


def write_up(run: Run) -> dict[str, str | bytes]:
    """The paper's three remarks as paired tests, and its band-by-period pictures."""
    cells = {
        (name, detector, grid): rows
        for name in DATASETS
        for grid in GRIDS
        for detector in DETECTORS
        if len(rows := passages.cell(run, name, detector, grid=grid))
    }
    if not cells:
        raise LookupError("periodicity or band_dft on steady, drifting or gtzan")
    table: dict[str, dict[str, object]] = {}
    series: dict[str, dict[str, Proportion]] = {}
    for (name, detector, grid), rows in cells.items():
        majority = percent((rows.truth == rows.baseline).mean())
        row = table.setdefault(
            name, {"music": f"{name}: {DATASETS[name]}", "n": len(rows), "majority %": majority}
        )
        row[f"{detector}, {grid} %"] = passages.share(rows.correct)
        series.setdefault(f"{detector}, {grid}", {})[name] = passages.rate(rows.correct)
    files: dict[str, str | bytes] = {"figure.png": passages.bar_chart("Accuracy by method and grid", series)}
    pictures = ""
    if found := _pictures(run, cells):
        piece, files["bands.png"] = found
        pictures = (
            "## Band by period\n"
            "\n"
            f"The paper's Figures 3, 4 and 2 for `{piece}`, the first piece in 4. Periods and rates count "
            "the tracker's beats.\n"
            "\n"
            "![Residuals, decomposition and DFT](bands.png)"
        )
    files["README.md"] = passages.page(
        passages.heading("flannick", "Flannick, Hall and Kelly: the Periodicity Transform and the DFT"),
        "The paper reads the metre of one song off its pictures and publishes no accuracy, so the decision "
        "rules are ours. They were designed on other pieces by the composer that wrote `steady` and "
        "`drifting`. Those two sets hold the same music at a metronomic and at a drifting tempo. The "
        "`metronome` grid is the paper's constant tempo; the `beats` grid, our default, resamples between "
        "tracked beats.",
        markdown_table(pd.DataFrame(table.values())),
        passages.absent(run, *DATASETS),
        "![Accuracy by method and grid](figure.png)",
        *_claims(cells),
        pictures,
        "## All scores",
        passages.scores(run),
    )
    return files


def _claims(cells: Cells) -> list[str]:
    def test(subject: str, first: tuple[str, str, str], second: tuple[str, str, str], other: str) -> str:
        if first not in cells or second not in cells:
            return ""
        pairs = cells[first].merge(cells[second], on="id")
        return f"- {subject} is {passages.compared(pairs.correct_x, pairs.correct_y, other, pairs.group_x)}."

    claims = {
        "Does the Periodicity Transform suit rhythm better than the DFT?": [
            test(
                f"On `{n}`, `periodicity`",
                (n, "periodicity", "beats"),
                (n, "band_dft", "beats"),
                "`band_dft`",
            )
            for n in DATASETS
        ],
        "Do the methods need a metronomic beat?": [
            test(
                f"On the metronome grid, `{d}` on `drifting`",
                ("drifting", d, "metronome"),
                ("steady", d, "metronome"),
                "its score on `steady`",
            )
            for d in DETECTORS
        ],
        "Is beat tracking the remedy?": [
            test(
                f"On `{n}`, `{d}` between beats",
                (n, d, "beats"),
                (n, d, "metronome"),
                "its metronome grid",
            )
            for n in ("drifting", "gtzan")
            for d in DETECTORS
        ],
        "Do they beat the baseline?": [
            f"- On `{name}`, `{detector}` is {passages.against_majority(rows)}."
            for (name, detector, grid), rows in cells.items()
            if grid == "beats"
        ],
    }
    return [
        f"## {question}\n\n" + "\n".join(filter(None, lines))
        for question, lines in claims.items()
        if any(lines)
    ]


def _pictures(run: Run, cells: Cells) -> tuple[str, bytes] | None:
    """The id of the run's first piece in 4, and the detectors' evidence for it as that run played it."""
    pictured = [
        (name, grid, cells[key]) for name, grid in PICTURED if (key := (name, "periodicity", grid)) in cells
    ]
    pieces = [piece for *_, rows in pictured for piece in rows.id[rows.reference == 4]]
    panels: list[Panel] = []
    for name, grid, rows in pictured if pieces else ():
        about = run.meta["datasets"][rows.dataset.iloc[0]]
        track = {track.id: track for track in registry.load(name, about["params"]).tracks}[pieces[0]]
        music, _ = listen(track, Conditions(**about["conditions"]))
        try:
            estimates = periodicity(music, grid=grid), band_dft(music, grid=grid)
        except Abstain:
            continue
        images = [p for e in estimates if e.evidence for p in e.evidence()[1:] if p.kind == "image"]
        panels += [replace(panel, title=f"{panel.title}\n{name}, grid={grid}") for panel in images]
    return (pieces[0], _small(draw(pieces[0], panels))) if panels else None


def _small(png: bytes) -> bytes:
    """The picture in 64 colours, which is a third of the size."""
    picture = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(64).save(picture, "png", optimize=True)
    return picture.getvalue()
