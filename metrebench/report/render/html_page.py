"""Write a report as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from metrebench.report import labels, mistakes
from metrebench.report.layout import Report, ReportFigure
from metrebench.report.number_formats import Record
from metrebench.report.render import speed_chart
from metrebench.runs.run import Run
from metrebench.scoring.measures import MISTAKEN_F

TrackKey = tuple[str, str]  # dataset and id


def document(
    report: Report,
    run: Run,
    wrong: pd.DataFrame,
    *,
    players: Mapping[TrackKey, str],
    commands: Mapping[TrackKey, str],
    figures: Sequence[ReportFigure] = (),
    files: Sequence[str] = (),
) -> str:
    """The text of ``report.html``.

    Args:
        report: the tables.
        run: what only the page shows, which is the chart of speed and each track's answers.
        wrong: the run's `mistakes.mistakes`.
        players: the address of the page that plays a track, for the tracks that have one.
        commands: for each track in ``wrong``, the command that writes such a page.
        figures: those with a title are shown in the first section.
        files: the names of the report's other files, to link to.
    """
    template, style, script = (
        (resources.files("metrebench.report") / "templates" / f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(template).render(
        report=report,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        charts={dataset: _charts(run, own) for dataset, own in run.summary.query("n > 0").groupby("dataset")},
        caveats={label: labels.caveats(run, [label]) for label in run.predictions.dataset.unique()},
        frame=speed_chart,
        figures=[(each, _svg(each, False), _svg(each, True)) for each in figures if each.title],
        files=files,
        tracks=_tracks(run, wrong, players, commands),
        mistaken_datasets=set(wrong.dataset),
        mistaken_f=MISTAKEN_F,
        legend=labels.caption(
            labels.caveats(run, wrong.dataset.unique()), labels.legend(run, run.predictions)
        ),
        n_detectors=run.predictions.detector.nunique(),
        scoring=run.scoring,
    )


def _tracks(
    run: Run, wrong: pd.DataFrame, players: Mapping[TrackKey, str], commands: Mapping[TrackKey, str]
) -> list[dict[str, Any]]:
    """What page.js needs of each track that has a mistake, with the answers of all detectors."""
    paths = {(row.dataset, row.id): row.path for row in wrong.itertuples()}
    datasets = {label: labels.dataset_name(run, label) for label in wrong.dataset.unique()}
    names = {label: labels.name(run, label) for label in run.predictions.detector.unique()}
    tracks: dict[TrackKey, dict[str, Any]] = {}
    for row in mistakes.answers(run).to_dict("records"):
        if (key := (row["dataset"], row["id"])) not in paths:
            continue
        if key not in tracks:
            tracks[key] = {
                "dataset": datasets[row["dataset"]],
                "id": row["id"],
                "path": paths[key],
                "metre": row["metre"],
                "reference": mistakes.reference_text(row),
                "bars": row["reference_downbeats"],
                "player": players.get(key, ""),
                "command": commands[key],
                "answers": [],
            }
        tracks[key]["answers"].append(
            [
                names[row["detector"]],
                row["seen"] is True,
                mistakes.answered_metre(row) if row["status"] == "ok" else row["status"],
                mistakes.answer_text(row),
                row["wrong"],
                *(_f_measure(row, kind) for kind in ("beat", "downbeat")),
                row["downbeats"],
            ]
        )
    return list(tracks.values())


def _f_measure(row: Record, kind: str) -> str:
    return f"{row[f'{kind}_f']:.2f}" if row[f"{kind}s"] and not pd.isna(row[f"{kind}_f"]) else ""


def _svg(figure: ReportFigure, is_narrow: bool) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(figure.draw('svg', is_narrow)).decode()}"


def _charts(run: Run, summary: pd.DataFrame) -> list[speed_chart.Chart]:
    scores = [
        (labels.name(run, r["detector"], r["seen"]), r["seconds"], r["accuracy"], r["ci_low"], r["ci_high"])
        for r in summary[summary.detector.isin(labels.without_baseline(summary))].to_dict("records")
    ]
    widths = speed_chart.WIDE, speed_chart.NARROW
    return [each for width in widths if (each := speed_chart.chart(scores, summary.majority.iloc[0], width))]
