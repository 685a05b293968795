"""Agosti and Orrù: exact drum grooves, which the method claims, and human drummers, which it does not."""

import pandas as pd

from metrebench.report.experiments import passages
from metrebench.report.number_formats import markdown_table
from metrebench.runs.run import Run

EXACT = "quantised_grooves"
DATASETS = {
    EXACT: "synthetic drum loops, exactly on the grid",
    "grooves": "human drummers' MIDI, rendered",
    "drums": "recordings of human drummers",
}
WORKS = 0.9  # the accuracy that we take "it works" to mean; the text gives no figure


def write_up(run: Run) -> dict[str, str | bytes]:
    """Metre, subdivision and tempo on each kind of drumming."""
    cells = {name: rows for name in DATASETS if len(rows := passages.cell(run, name, "groove"))}
    if not cells:
        raise LookupError("groove on quantised_grooves, grooves or drums")
    marks = {name: _marks(rows) for name, rows in cells.items()}
    overview = pd.DataFrame(
        {"dataset": name, "music": DATASETS[name], "n": len(cells[name]), **_shares(marks[name])}
        for name in cells
    )
    verdicts = [
        f"- On `{name}`, `groove` is {passages.against_majority(rows)}." for name, rows in cells.items()
    ]
    kinds = ""
    if EXACT in cells:
        exact, found = cells[EXACT], marks[EXACT]
        accuracy = passages.rate(exact.correct)
        verdicts.insert(
            0,
            "- The text gives no accuracy, and claims only that the method works on exact grooves. Taking "
            f"that to mean {WORKS:.0%}, the claim "
            f"**{'holds' if accuracy.value >= WORKS else 'does not hold'}** for beats per bar: "
            f"{passages.share(exact.correct)}%. Beats per bar and subdivision are both right in "
            f"{passages.share(found['beats per bar'] & found['subdivision'])}%.",
        )
        table = pd.DataFrame(
            {"beats": beats, "feel": feel, "n": len(part), **_shares(_marks(part))}
            for (beats, feel), part in exact.groupby(["reference", "subdivision_track"])
        )
        kinds = f"## Exact grooves by kind\n\n{markdown_table(table)}"
    text = passages.page(
        passages.heading("agosti_orru", "Agosti and Orrù: autocorrelation of drum grooves"),
        "A tempo is right within 4% of the reference, doubled or halved as often as needed, because the "
        "method folds every tempo into one octave. Only the synthetic loops have a labelled subdivision.",
        markdown_table(overview),
        "\n".join(verdicts),
        passages.absent(run, *DATASETS),
        "![Accuracy on each dataset](figure.png)",
        kinds,
        "## All scores",
        passages.scores(run),
    )
    series = {
        "beats per bar": {name: passages.rate(rows.correct) for name, rows in cells.items()},
        "always 4": {name: passages.rate(rows.truth == rows.baseline) for name, rows in cells.items()},
        "tempo": {
            name: passages.rate(found["tempo"]) for name, found in marks.items() if len(found["tempo"])
        },
    }
    return {"README.md": text, "figure.png": passages.bar_chart("groove, on machines and on people", series)}


def _marks(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Right or wrong on each question, for the tracks whose answer to it is known."""
    feel = rows.get("subdivision_track", pd.Series("", rows.index)).map({"straight": 2, "triplet": 3})
    return {
        "beats per bar": rows.correct,
        "subdivision": (rows.subdivision == feel).fillna(False)[feel.notna()],
        "tempo": passages.tempo_is_right(rows[rows.bpm.notna()], any_octave=True),
    }


def _shares(marks: dict[str, pd.Series]) -> dict[str, str]:
    return {f"{question} %": passages.share(right) for question, right in marks.items()}
