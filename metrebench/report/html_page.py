"""A report as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from importlib import resources

import jinja2
import pandas as pd

from metrebench.report import labels, speed_chart
from metrebench.report.layout import Report
from metrebench.runs.run import Run


def document(report: Report, run: Run) -> str:
    """The text of ``report.html``. ``run`` gives what only the page shows: charts, and every mistake."""
    template, style, script = (
        (resources.files("metrebench.report") / "templates" / f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    wrong = mistakes(run)
    marks = {(row["dataset"], row["detector"]): row["seen"] for row in run.summary.to_dict("records")}
    listed: dict[str, list[list[str]]] = {section.title: [] for section in report.datasets}
    for row in wrong.to_dict("records"):
        detector = labels.name(run, row["detector"], marks[row["dataset"], row["detector"]])
        answer = (row["signature"] or str(row["estimate"])) if row["status"] == "ok" else row["status"]
        listed[row["dataset"]].append([row["id"], detector, row["metre"], answer, row["message"]])
    return environment.from_string(template).render(
        report=report,
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        charts={dataset: _chart(run, own) for dataset, own in run.summary.query("n > 0").groupby("dataset")},
        frame=speed_chart,
        mistakes=listed,
        n_detectors=run.predictions.detector.nunique(),
        scoring=run.scoring,
    )


def mistakes(run: Run) -> pd.DataFrame:
    """Every scored prediction that is wrong, with its track's metre as written."""
    columns = ["dataset", "detector", "id", "metre", "estimate", "status", "message", "seen", "signature"]
    return run.scored.loc[~run.scored.correct, columns].sort_values(["dataset", "id"], kind="stable")


def _chart(run: Run, summary: pd.DataFrame) -> speed_chart.Chart | None:
    scores = [
        (labels.name(run, r["detector"], r["seen"]), r["seconds"], r["accuracy"], r["ci_low"], r["ci_high"])
        for r in summary[summary.detector.isin(labels.rivals(summary))].to_dict("records")
    ]
    return speed_chart.chart(scores, summary.majority.iloc[0])
