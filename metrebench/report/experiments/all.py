"""The leaderboard: the four questions, with recordings and rendered music in separate columns."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.datasets import whole_pieces
from metrebench.detection.plots import ACCENT, INK
from metrebench.report import measure_tables, number_formats
from metrebench.report.experiments import passages
from metrebench.report.layout import Cell, Table
from metrebench.report.markdown import table_text
from metrebench.runs.run import Run, track_column
from metrebench.scoring import schemes, tables
from metrebench.scoring.measures import MEASURES

OURS = "fusion"
RIVALS = ("madmom", "beatnet", "beat_this", "majority")
KINDS = ("recorded", "rendered")
WHOLE = "whole_pieces"
STEADY, CHANGING = "one metre", "changing metre"
SPLITS = ("arrangements", "makam")  # the test splits with the widest range of signatures
FEWEST = 10  # tracks of a class, for it to count in a balanced mean
HEADLINE = ("family_balanced", "signature_balanced", "beat_f", "downbeat_f", "tempo_accuracy")
QUESTIONS = {
    "Which family?": ("family_balanced", "family"),
    "Which signature?": ("signature_balanced", "signature", "grouping"),
    "Where are the beats and bar lines?": ("beat_f", "downbeat_f"),
    "Which tempo?": ("tempo_accuracy", "tempo_any_octave"),
}
TIMING = ("beat_f", "downbeat_f", "tempo_accuracy")


class Board:
    """Measures over pools of tracks. Each track counts once, so a dataset weighs as much as it has tracks.

    A detector that was not given every track of a pool has no score on it.
    """

    def __init__(self, marks: pd.DataFrame, pools: pd.Series) -> None:
        own = {name: marks.dataset + "/" + marks[name] for name in ("id", "group")}
        marks = marks.assign(**own, dataset=pools)[pools.notna()]
        given, due = (
            marks.groupby(by).id.transform("nunique") for by in (["dataset", "detector"], "dataset")
        )
        self.marks = marks[given == due]
        self.pools = sorted(self.marks.dataset.unique(), key=lambda pool: pool in ("rendered", CHANGING))
        self.measures = pd.concat([tables.measures(self.counted(name), names=[name]) for name in MEASURES])
        self._rows = {
            (r["dataset"], r["detector"], r["measure"]): r for r in self.measures.to_dict("records")
        }

    def counted(self, measure: str) -> pd.DataFrame:
        """The marks behind a measure. One track in a rare class must not be a fifth of a balanced mean."""
        if (column := MEASURES[measure].classes) is None:
            return self.marks
        return self.marks[self.marks.groupby(["dataset", column]).id.transform("nunique") >= FEWEST]

    def row(self, pool: str, detector: str, measure: str) -> dict[Any, Any] | None:
        return self._rows.get((pool, detector, measure))

    def ranked(self, measure: str) -> list[str]:
        """The detectors that answer a measure, by their mean over the pools."""
        own = self.measures[self.measures.measure == measure]
        means = own.groupby("detector", sort=False).agg({"value": "mean", "answered": "sum"})
        return list(means[means.answered > 0].value.sort_values(ascending=False, kind="stable").index)

    def table(self, names: Sequence[str], detectors: Sequence[str] = (), *, brief: bool = False) -> str:
        columns = [(pool, name) for pool in self.pools for name in names]
        own = {
            key: [row for each in self._rows if (row := self._rows[each]) and each[::2] == key]
            for key in columns
        }
        own = {key: found for key, found in own.items() if found}
        if not own:
            return ""
        best = {key: max(row["value"] for row in found) or None for key, found in own.items()}
        rows = [
            [
                Cell(each),
                *(
                    measure_tables.cell(self.row(key[0], each, key[1]), best=best[key], brief=brief)
                    for key in own
                ),
            ]
            for each in detectors or self.ranked(next(iter(own))[1])
        ]
        header = [
            "detector",
            *(number_formats.measure_heading(name) if len(names) > 1 else pool for pool, name in own),
        ]
        kinds = self.marks.groupby("dataset").music.first()
        context = [
            [Cell("music"), *(Cell(pool if len(names) > 1 else kinds[pool]) for pool, _ in own)],
            [Cell("n"), *(Cell(str(max(row["n"] for row in found))) for found in own.values())],
        ]
        return table_text(Table("", "", header, rows, context))

    def classes(self, measure: str) -> str:
        column = MEASURES[measure].classes
        found = self.counted(measure).groupby("dataset")[column].unique()
        listed = (
            f"{', '.join(map(str, sorted(found[pool], key=schemes.rank)))} ({pool})" for pool in found.index
        )
        return f"Balanced over {'; '.join(listed)}." if len(found) else ""

    def tests(self, names: Sequence[str]) -> list[dict[str, str]]:
        """`OURS` less each rival, on each pool and measure."""
        found: dict[tuple[str, str], dict[str, str]] = {}
        for name in names:
            marks = self.counted(name)
            tests = tables.comparisons(marks[marks.detector.isin([OURS, *RIVALS])], [name], against=OURS)
            for row in tests.to_dict("records"):
                text = f"{measure_tables.difference(row, -1)} (p {number_formats.p_value(row['p_holm'])})"
                found.setdefault((row["dataset"], name), {})[row["first"]] = text
        return [
            {"music": pool, "measure": number_formats.measure_heading(name), **found[pool, name]}
            for pool in self.pools
            for name in names
            if (pool, name) in found
        ]


def boards(run: Run) -> tuple[Board, Board, Board]:
    """The pools of recorded and rendered music, of whole pieces, and of the two test splits."""
    marks = run.marks
    names = marks.dataset.map({label: about["name"] for label, about in run.meta["datasets"].items()})
    changes = track_column(run, "metre").map(lambda metre: STEADY if metre else CHANGING)
    return (
        Board(marks, marks.music.where(marks.music.isin(KINDS) & (names != WHOLE))),
        Board(marks, changes.where(names == WHOLE)),
        Board(marks, pd.Series(" and ".join(SPLITS), marks.index).where(names.isin(SPLITS))),
    )


def write_up(run: Run) -> dict[str, str | bytes]:
    main, whole, splits = boards(run)
    files: dict[str, str | bytes] = {}
    blocks = ["# Leaderboard", _about(run, main)]
    if len(main.marks):
        files["leaderboard.png"] = _chart(main)
        blocks.append(
            "![Each detector on each question, for recordings and for rendered music](leaderboard.png)"
        )
        for title, names in QUESTIONS.items():
            balanced = main.classes(names[0]) if MEASURES[names[0]].classes else ""
            bare = _bare(main) if "signature" in names else ""
            blocks += [f"## {title}", main.table(names), f"{balanced} {bare}".strip()]
    if len(whole.marks):
        about = (
            f"`dataset={WHOLE}` renders test pieces of `arrangements` from first note to last: all whose "
            f"metre changes and one in {whole_pieces.STEP} of the others, up to "
            f"{whole_pieces.LONGEST / 60:g} minutes long."
        )
        blocks += ["## Whole pieces", about, whole.table(TIMING)]
    if len(splits.marks):
        blocks += [f"## Signatures in the rendered test splits of {splits.pools[0]}", _recall(splits)]
    if tests := main.tests([name for names in QUESTIONS.values() for name in names]) + whole.tests(TIMING):
        blocks += [
            f"## `{OURS}` against the peers and the baseline",
            f"`{OURS}` less the other, with the p-value of a paired test over groups, "
            "Holm-corrected within the row.",
            number_formats.markdown_table(pd.DataFrame(tests)),
        ]
    blocks += ["## By dataset", *_by_dataset(run), "## Time", _seconds(run), "## Notes", _notes(run)]
    return {**files, "README.md": passages.page(*blocks)}


def _about(run: Run, main: Board) -> str:
    pooled = run.marks.loc[main.marks.index].groupby(["music", "dataset"], sort=False).id.nunique()
    lists = [
        f"- **{kind}**: " + ", ".join(f"`{name}` ({n})" for name, n in pooled[kind].items())
        for kind in main.pools
    ]
    copies = [
        f"`{label}`: {sentence.rstrip('.')}."
        for label, about in run.meta["datasets"].items()
        for sentence in about.get("note", "").split(". ")
        if "published" in sentence
    ]
    return passages.page(
        "To rebuild this page, install [the peers](../../docs/detectors/peers.md) `madmom` and `beatnet`, "
        "and run:",
        "```sh\nmetrebench data fetch all\npython -m metrebench experiment=all\n```",
        "All of it is test music. A column pools the tracks of one kind, and each track counts once. A score "
        "is rendered for 40 s.",
        "\n".join(lists),
        " ".join([*copies, "Fetched copies may therefore score a little differently."]) if copies else "",
        f"Intervals are 95%, over groups. {measure_tables.HOW} A balanced mean is over the classes with "
        f"{FEWEST} tracks or more. Bold is the best score, unless it has a {number_formats.SEEN_MARK}, "
        "which marks a "
        "pool that includes some of the detector's training pieces. [Scoring](../../docs/scoring.md) "
        "has the rules.",
        ""
        if "beat_this" in run.meta["detectors"]
        else "Beat This! has no row: we could not get its weights.",
    ).strip()


def _bare(board: Board) -> str:
    tracks = board.marks[board.marks.signature.notna()].drop_duplicates("id")
    counts = [
        f"{own.bare.sum()} of the {len(own)} {pool}"
        for pool, own in tracks.groupby("dataset")
        if own.bare.any()
    ]
    bare = f"{' and '.join(counts)} references are bare counts, in which a 2 or a 4 may hide compound time. "
    return f"{bare * bool(counts)}A makam piece's grouping is that of its usul."


def _recall(board: Board) -> str:
    marks, (pool,) = board.counted("signature_balanced"), board.pools
    if marks.empty:
        return f"No class has {FEWEST} tracks."
    recall = marks.pivot_table("signature", "detector", "signature_class")
    sizes = marks.groupby("signature_class").id.nunique()
    return number_formats.markdown_table(
        pd.DataFrame(
            {
                "detector": detector,
                "balanced %": measure_tables.cell(board.row(pool, detector, "signature_balanced")).text,
                **{
                    f"{name} (n={sizes[name]})": number_formats.percent(recall.loc[detector, name])
                    for name in sorted(recall.columns, key=schemes.rank)
                },
            }
            for detector in board.ranked("signature_balanced")
        )
    )


def _by_dataset(run: Run) -> list[str]:
    blocks = [
        "[measures.csv](measures.csv) has every interval, and [comparisons.csv](comparisons.csv) every test."
    ]
    board = Board(run.marks, run.marks.dataset)
    for name in ("family", "signature", "grouping", *TIMING):
        if board.ranked(name):
            table = board.table([name], brief=True)
            blocks += [f"### {number_formats.measure_heading(name).capitalize().replace(' f', ' F')}", table]
    return blocks


def _seconds(run: Run) -> str:
    rows = run.predictions[run.marks.music.eq("recorded").to_numpy()]
    medians = rows.groupby("detector").seconds.median().sort_values(kind="stable")
    listed = ", ".join(f"`{detector}` {seconds:.2f}" for detector, seconds in medians.items())
    return f"Median CPU seconds for a recording, on a busy machine: {listed}." if listed else "No recordings."


def _notes(run: Run) -> str:
    notes = {
        name: " ".join(map(number_formats.markdown_text, number_formats.dataset_notes(run, name)))
        for name in run.meta["datasets"]
    }
    if "complex" in notes:
        notes["complex"] += " `acf`'s low score on it is [mostly tempo drift](../gainza2009/README.md)."
    return "\n".join(f"- `{name}`: {note}" for name, note in notes.items() if note)


def _chart(board: Board) -> bytes:
    detectors = board.ranked("signature_balanced") or board.ranked("family")
    height = 0.5 + len(board.pools) * (0.6 + 0.2 * len(detectors))
    figure = Figure(figsize=(11, height), layout="constrained")
    grid = figure.subplots(len(board.pools), len(HEADLINE), sharey=True, squeeze=False)
    for pool, line in zip(board.pools, grid, strict=True):
        for name, axes in zip(HEADLINE, line, strict=True):
            scale = 100 if MEASURES[name].is_share else 1
            for y, detector in enumerate(detectors):
                if (row := board.row(pool, detector, name)) and row["answered"]:
                    value, low, high = (scale * row[key] for key in ("value", "ci_low", "ci_high"))
                    colour, errors = (
                        ACCENT if detector == OURS else INK,
                        np.abs([[value - low], [high - value]]),
                    )
                    axes.barh(y, value, 0.7, xerr=errors, color=colour, error_kw={"lw": 0.8})
                    axes.text(
                        high,
                        y,
                        f" {number_formats.SEEN_MARK}" * bool(row["seen"]),
                        va="center",
                        fontsize="small",
                    )
            axes.set_title(number_formats.measure_heading(name), fontsize="medium")
            axes.set(xlim=(0, scale), ylim=(len(detectors) - 0.4, -0.6))
            axes.spines[["top", "right"]].set_visible(False)
        line[0].set_yticks(range(len(detectors)), detectors)
        line[0].set_ylabel(f"{board.marks.id[board.marks.dataset == pool].nunique()} {pool} tracks")
    figure.suptitle(
        f"Bars have 95% intervals; no bar is no answer; {number_formats.SEEN_MARK} includes training pieces",
        fontsize="medium",
    )
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=90)
    return picture.getvalue()
