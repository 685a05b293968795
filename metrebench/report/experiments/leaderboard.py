"""The page of ``experiment=all``: every detector on recordings and on rendered scores, kept apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.datasets.builtin import whole_pieces
from metrebench.detection.outputs.plots import ACCENT, INK
from metrebench.report import measure_tables, number_formats
from metrebench.report.experiments import score_tables
from metrebench.report.experiments.charts import png
from metrebench.report.experiments.selection import table
from metrebench.report.experiments.templating import model_labelled
from metrebench.report.figures import reliability
from metrebench.runs.run import Run, track_column
from metrebench.scoring import pools, tables
from metrebench.scoring.measures import HEADLINE, MEASURES

OURS, PEERS, BASELINE = "fusion", ("madmom", "beatnet", "beat_this"), "majority"
KINDS = ("recorded", "rendered")
RANKED_BY = ("signature_balanced_4class", "signature", "beat_f")
TIMING = ("beat_f", "downbeat_f", "tempo_accuracy")
TESTED = ("family_balanced_3class", "family", "signature_balanced_4class", "signature", *TIMING)
OTHER_MEASURES = {
    "metre": ("signature", "family", "signature_macro_f1", "grouping", "signature_calibration_error"),
    "beats": ("beat_cmlt", "beat_amlt", "beat_information_gain", "downbeat_cmlt", "downbeat_amlt"),
    "tempo": ("tempo_accuracy", "tempo_acc2", "tempo_any_octave"),
}
SPLITS = ("arrangements", "makam")  # the test splits with the widest range of signatures
LIMITS = ("min_bpm", "max_bpm", "bars")


def values(run: Run) -> dict[str, Any]:
    found = {kind: pool(run, kind) for kind in _kinds(run)}
    if not found:
        raise LookupError("recordings or rendered scores")
    return {
        "pools": found,
        "gtzan": by_genre(run),
        "limits": within_peer_limits(run),
        "whole_pieces": _whole_pieces(run),
        "splits": _recall(pools.pooled(run.marks, _names(run).map(dict.fromkeys(SPLITS, "splits")))),
        "has_confidences": len(_with_confidence(run)) > 0,
        "by_dataset": _by_dataset(run),
        "seconds": _seconds(run),
    }


def figures(run: Run) -> dict[str, bytes]:
    files = {"leaderboard.png": _chart(run)}
    if len(marks := _with_confidence(run)):
        files["reliability.png"] = reliability(marks)
    return files


def _with_confidence(run: Run) -> pd.DataFrame:
    marks = run.pooled_marks
    return marks[marks.dataset.isin(KINDS) & marks.signature_confidence.notna()]


def _kinds(run: Run) -> list[str]:
    return [kind for kind in KINDS if (run.pooled_measures.dataset == kind).any()]


def _names(run: Run) -> pd.Series:
    """The dataset's own name, whatever its label, for each row of `Run.marks`."""
    return run.marks.dataset.map({label: about["name"] for label, about in run.meta["datasets"].items()})


def pool(run: Run, kind: str, detectors: Sequence[str] | None = None) -> dict[str, Any]:
    """The tables of one kind of music, and the counts that describe it. ``detectors`` limits its headline."""
    marks, measures = (frame[frame.dataset == kind] for frame in (run.pooled_marks, run.pooled_measures))
    tracks, order = marks.drop_duplicates("id"), score_tables.ranked(measures, RANKED_BY)
    shown = [name for name in order if detectors is None or name in detectors]
    return {
        "datasets": tracks.source_dataset.value_counts(sort=False).to_dict(),
        "with_beats": list(tracks.source_dataset[tracks.beat_f.notna()].unique()),
        "n": measures.groupby("measure").n.max().to_dict(),
        "classes": {name: tables.counted_classes(marks, name) for name in HEADLINE if MEASURES[name].classes},
        "bare": int(tracks.bare.sum()),
        "odd": int((tracks.family_class > 4).sum()),
        "plain": score_tables.by_measure(measures, HEADLINE, shown, brief=True),
        "headline": score_tables.by_measure(measures, HEADLINE, shown),
        "other": {key: score_tables.by_measure(measures, names) for key, names in OTHER_MEASURES.items()},
        "recall": _recall(marks),
        "tests": _tests_table(against_others(marks, TESTED)),
        "seen": marks.detector[marks.seen.fillna(False) & marks.detector.isin(shown)]
        .value_counts()
        .to_dict(),
    }


def against_others(marks: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Each peer and the baseline less `OURS`, with Holm's correction over them for each measure."""
    return tables.comparisons(marks[marks.detector.isin([OURS, *PEERS, BASELINE])], names, against=OURS)


def _tests_table(tests: pd.DataFrame) -> str:
    lines: dict[str, dict[str, str]] = {}
    for row in tests.to_dict("records"):
        line = lines.setdefault(row["measure"], {"measure": number_formats.measure_heading(row["measure"])})
        p = number_formats.p_value(row["p_holm"])
        line[f"{OURS} less {row['first']}"] = f"{measure_tables.difference(row, -1)} (p {p})"
    return table(lines.values()) if lines else ""


def _recall(marks: pd.DataFrame) -> str:
    """The balanced signature score of one pool, and the recall of each class that it counts."""
    if (counted := tables.counted(marks, "signature_balanced_4class")).empty:
        return ""
    balanced = tables.measures(counted, names=["signature_balanced_4class"])
    recall = tables.measures(counted, ("signature_class", "detector"), ["signature"])
    columns = {number_formats.measure_heading("signature_balanced_4class"): balanced}
    for name in tables.counted_classes(counted, "signature_balanced_4class"):
        own = recall[recall.signature_class == name]
        columns[f"{'in ' * name.isdecimal()}{name}, % of {own.n.max()}"] = own
    return score_tables.columns_table(columns, score_tables.ranked(balanced, RANKED_BY), brief=True)


def by_genre(run: Run) -> dict[str, Any] | None:
    """GTZAN's beats and bar lines, with each clip and then with each genre weighted equally."""
    if "genre" not in run.tracks or not (is_gtzan := _names(run) == "gtzan").any():
        return None
    marks = run.marks.assign(genre=track_column(run, "genre"), source=track_column(run, "source"))[is_gtzan]
    names, tracks = ("beat_f", "downbeat_f"), marks.drop_duplicates("id")
    weighted = tables.measures(marks, names=names, balance_over="genre")
    plain = tables.measures(marks, names=names)
    columns = {
        f"{number_formats.measure_heading(name)}, {weight} weighted equally": own[own.measure == name]
        for weight, own in (("genres", weighted), ("clips", plain))
        for name in names
    }
    return {
        "table": score_tables.columns_table(columns, score_tables.ranked(weighted, names)),
        "weighted": _values(weighted),
        "by_clip": _values(plain),
        "clips": len(tracks),
        "genres": tracks.genre.value_counts().to_dict(),
        "sources": tracks.source.value_counts().to_dict(),
    }


def _values(measures: pd.DataFrame) -> dict[tuple[str, str], float]:
    return {(row.detector, row.measure): row.value for row in measures.itertuples()}


def within_peer_limits(run: Run) -> dict[str, Any] | None:
    """The peers' limits, and the scores on the tracks whose reference every peer is able to give."""
    about = run.meta["detectors"]
    peers = {name: about[name]["params"] for name in PEERS if name in about}
    if not (peers := {name: own for name, own in peers.items() if set(LIMITS) <= own.keys()}):
        return None
    shared: dict[str, Any] = {
        "min_bpm": max(own["min_bpm"] for own in peers.values()),
        "max_bpm": min(own["max_bpm"] for own in peers.values()),
        "beats_per_bar": sorted(set.intersection(*(set(own["bars"]) for own in peers.values()))),
    }
    inside, found = pools.within_limits(run.pooled_marks, **shared), {}
    for kind in KINDS:
        if len(marks := inside[inside.dataset == kind]):
            measures = tables.measures(marks, names=TIMING)
            order = score_tables.ranked(measures, ["downbeat_f"])
            found[kind] = {
                "n": marks.id.nunique(),
                "table": score_tables.by_measure(measures, TIMING, order),
                "tests": _tests_table(against_others(marks, TIMING)),
                "scores": _values(measures),
            }
    return {"peers": peers, "shared": shared, "pools": found, "simple_time": _in_simple_time(run)}


def _in_simple_time(run: Run) -> dict[str, Any] | None:
    """The signature class of the recordings in duple or triple time, which are all that a peer can name."""
    marks = run.pooled_marks
    marks = marks[(marks.dataset == "recorded") & marks.signature_class.isin(["duple", "triple"])]
    if marks.empty:
        return None
    names = ("signature_balanced_4class", "signature")
    measures, tests = tables.measures(marks, names=names), against_others(marks, names)
    return {
        "n": marks.id.nunique(),
        "table": score_tables.by_measure(measures, names),
        "tests": _tests_table(tests),
        "scores": _values(measures),
        "p": {(row.first, row.measure): row.p_holm for row in tests.itertuples()},
    }


def _whole_pieces(run: Run) -> dict[str, Any] | None:
    changes = track_column(run, "metre").map(lambda metre: "one metre" if metre else "changing metre")
    marks = pools.pooled(run.marks, changes.where(_names(run) == "whole_pieces"))
    found = {
        kind: {
            "n": own.id.nunique(),
            "table": score_tables.by_measure(tables.measures(own, names=TIMING), TIMING),
            "tests": _tests_table(against_others(own, TIMING)),
        }
        for kind in ("one metre", "changing metre")
        if len(own := marks[marks.dataset == kind])
    }
    return (
        {"step": whole_pieces.STEP, "minutes": whole_pieces.LONGEST / 60, "pools": found} if found else None
    )


def _by_dataset(run: Run) -> dict[str, str]:
    """A table for each measure, with a column for each dataset: recorded, then rendered, then synthetic."""
    kinds = run.marks.groupby("dataset", sort=False).music.first().sort_values(kind="stable")
    pooled = run.pooled_measures[run.pooled_measures.dataset == _kinds(run)[0]]
    order = list(dict.fromkeys([*score_tables.ranked(pooled, RANKED_BY), *run.meta["detectors"]]))
    found = {}
    for name in ("family", "signature", "grouping", *TIMING):
        measures = run.measures[run.measures.measure == name]
        own = {label: measures[measures.dataset == label] for label in kinds.index}
        columns = {f"{label} ({rows.n.max()} {kinds[label]})": rows for label, rows in own.items()}
        answering = [each for each in order if each in score_tables.ranked(measures, [name])]
        if text := score_tables.columns_table(columns, answering, brief=True):
            found[number_formats.measure_heading(name)] = text
    return found


def _seconds(run: Run) -> dict[str, float]:
    """Each detector's median CPU time for a GTZAN clip, fastest first."""
    rows = run.summary[(run.summary.dataset == "gtzan") & run.summary.seconds.notna()]
    return rows.set_index("detector").seconds.sort_values(kind="stable").to_dict()


def _chart(run: Run) -> bytes:
    kinds, measures = _kinds(run), run.pooled_measures
    detectors = score_tables.ranked(measures[measures.dataset == kinds[0]], RANKED_BY)
    detectors += [name for name in measures.detector.unique() if name not in detectors]
    figure = Figure(figsize=(11, 0.8 + len(kinds) * (0.6 + 0.2 * len(detectors))), layout="constrained")
    grid = figure.subplots(len(kinds), len(HEADLINE), sharey=True, squeeze=False)
    for kind, line in zip(kinds, grid, strict=True):
        for name, axes in zip(HEADLINE, line, strict=True):
            scale = 100 if MEASURES[name].is_share else 1
            rows = measures[(measures.dataset == kind) & (measures.measure == name) & (measures.answered > 0)]
            for row in rows.itertuples():
                y, colour = detectors.index(row.detector), ACCENT if row.detector == OURS else INK
                errors = scale * np.abs([[row.value - row.ci_low], [row.ci_high - row.value]])
                axes.barh(y, scale * row.value, 0.7, xerr=errors, color=colour, error_kw={"lw": 0.8})
                mark = f" {number_formats.SEEN_MARK}" if row.seen else ""
                axes.text(scale * row.ci_high, y, mark, va="center", fontsize="small")
            size = f"\n{rows.n.max()} {kind} tracks" if len(rows) else ""
            axes.set_title(number_formats.measure_heading(name) + size, fontsize="medium")
            axes.set(xlim=(0, scale), ylim=(len(detectors) - 0.4, -0.6))
            axes.spines[["top", "right"]].set_visible(False)
        line[0].set_yticks(range(len(detectors)), detectors)
    notes = [f"Lines are 95% intervals. {number_formats.SEEN_MARK} includes the detector's training music."]
    notes += [
        f"{n} of {name}'s {of} labels are model-labelled." for name, (n, of) in model_labelled(run).items()
    ]
    figure.supxlabel(" ".join(notes), fontsize="medium")
    return png(figure)
