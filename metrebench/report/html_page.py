"""Write a report as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from metrebench.report import labels, mistakes, speed_chart
from metrebench.report.layout import Report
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
    reliability: bytes = b"",
) -> str:
    """The text of ``report.html``.

    Args:
        report: the tables.
        run: what only the page shows, which is the chart of speed and each track's answers.
        wrong: the run's `mistakes.mistakes`.
        players: the address of the page that plays a track, for the tracks that have one.
        commands: for each track in ``wrong``, the command that writes such a page.
        reliability: the reliability plot as SVG, if there is one.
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
        charts={dataset: _chart(run, own) for dataset, own in run.summary.query("n > 0").groupby("dataset")},
        frame=speed_chart,
        reliability=base64.b64encode(reliability).decode(),
        tracks=_tracks(run, wrong, players, commands),
        mistaken_datasets=set(wrong.dataset),
        mistaken_f=MISTAKEN_F,
        legend=labels.legend(run, run.predictions),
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
        said = row["signature"] or ("" if pd.isna(row["estimate"]) else str(row["estimate"]))
        tracks[key]["answers"].append(
            [
                names[row["detector"]],
                row["seen"] is True,
                said if row["status"] == "ok" else row["status"],
                mistakes.answer_text(row),
                row["wrong"],
                *(_f_measure(row, kind) for kind in ("beat", "downbeat")),
                row["downbeats"],
            ]
        )
    return list(tracks.values())


def _f_measure(row: labels.Record, kind: str) -> str:
    return f"{row[f'{kind}_f']:.2f}" if row[f"{kind}s"] and not pd.isna(row[f"{kind}_f"]) else ""


def _chart(run: Run, summary: pd.DataFrame) -> speed_chart.Chart | None:
    scores = [
        (labels.name(run, r["detector"], r["seen"]), r["seconds"], r["accuracy"], r["ci_low"], r["ci_high"])
        for r in summary[summary.detector.isin(labels.without_baseline(summary))].to_dict("records")
    ]
    return speed_chart.chart(scores, summary.majority.iloc[0])
