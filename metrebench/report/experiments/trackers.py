"""What each classic detector gains or loses when another tracker finds its beats."""

from __future__ import annotations

import pandas as pd

from metrebench.contract.tracker import DEFAULT
from metrebench.report import number_formats
from metrebench.report.experiments import passages
from metrebench.runs.run import Run
from metrebench.scoring.statistics import paired


def write_up(run: Run) -> dict[str, str | bytes]:
    labels = {
        (about["name"], about["conditions"]["tracker"]): label
        for label, about in run.meta["datasets"].items()
    }
    if {tracker for _, tracker in labels} == {DEFAULT}:
        raise LookupError("a second tracker")
    columns = {
        f"{name}: {tracker}": _column(run, label, labels[name, DEFAULT])
        for (name, tracker), label in labels.items()
    }
    music = run.summary.drop_duplicates("dataset").set_index("dataset")
    datasets = [
        f"- `{name}`: {music.n[label]} {music.music[label]} tracks. "
        + " ".join(map(number_formats.markdown_text, number_formats.dataset_notes(run, label)))
        for (name, tracker), label in labels.items()
        if tracker == DEFAULT
    ]
    page = passages.page(
        "# Beat trackers",
        "Written by `python -m metrebench experiment=trackers`. Each detector's accuracy in percent "
        f"(`scoring={run.scoring}`) with the default tracker, `{DEFAULT}`, and its change in points with "
        f"another. \\* marks p < {passages.SIGNIFICANT} in an exact McNemar test over groups, uncorrected.",
        number_formats.markdown_table(pd.DataFrame(columns).rename_axis("detector").reset_index()),
        "\n".join(line.rstrip() for line in datasets),
        "The last two rows score the tracker itself, over the whole track. `groove` finds its own beats.",
    )
    return {"README.md": page}


def _column(run: Run, label: str, default: str) -> dict[str, str]:
    column = {}
    for detector, usual in run.scored[run.scored.dataset == default].groupby("detector", sort=False):
        rows = run.scored[(run.scored.dataset == label) & (run.scored.detector == detector)]
        gains = rows.set_index("id").correct.loc[usual.id].to_numpy(float) - usual.correct.to_numpy(float)
        (p,) = paired(gains[:, None], usual.group.to_numpy(str))
        change = f"{100 * gains.mean():+.1f}{'*' * bool(p < passages.SIGNIFICANT)}"
        column[str(detector)] = number_formats.percent(usual.correct.mean()) if label == default else change
    for own in run.tracker[run.tracker.dataset == label].to_dict("records"):
        column |= {"beat F": f"{own['f_measure']:.2f}", "tempo right": number_formats.percent(own["right"])}
    return column
