"""What each classic detector gains or loses when another tracker finds its beats."""

from __future__ import annotations

from typing import Any

from metrebench.contract.tracker import DEFAULT
from metrebench.report.experiments.selection import compare_rows, table
from metrebench.report.number_formats import percent
from metrebench.runs.run import Run


def values(run: Run) -> dict[str, Any]:
    labels = {
        (about["name"], about["conditions"]["tracker"]): label
        for label, about in run.meta["datasets"].items()
    }
    if {tracker for _, tracker in labels} == {DEFAULT}:
        raise LookupError("a second tracker")
    rows = dict(iter(run.scored.groupby(["dataset", "detector"], sort=False)))
    sections: dict[str, dict[str, dict[str, str]]] = {}
    for (name, tracker), label in labels.items():
        for (_, detector), default in [item for item in rows.items() if item[0][0] == labels[name, DEFAULT]]:
            test = compare_rows(rows[label, detector], default)
            title = f"{name}: {len(default)} {default.music.iloc[0]} tracks"
            row = sections.setdefault(title, {}).setdefault(detector, {"detector": detector})
            if tracker == DEFAULT:
                row[f"accuracy with {tracker} %"] = percent(test.first)
            else:
                row[f"change with {tracker}"] = f"{100 * test.difference:+.1f}{'*' * test.significant}"
    named = {label: key for key, label in labels.items()}
    return {
        "default": DEFAULT,
        "sections": {title: table(own.values()) for title, own in sections.items()},
        "trackers": table(
            {
                **dict(zip(("dataset", "tracker"), named[row["dataset"]], strict=True)),
                "beat F, whole track": f"{row['f_measure']:.2f}",
                "tempo right %": percent(row["right"]),
            }
            for row in run.tracker.to_dict("records")
        ),
    }
