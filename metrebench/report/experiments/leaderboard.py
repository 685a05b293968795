"""The page of ``experiment=all``: every detector on recorded, spliced and rendered music, kept apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from metrebench.datasets.builtin import whole_pieces
from metrebench.detection.outputs.plots import ACCENT, INK
from metrebench.report import labels, measure_tables, number_formats
from metrebench.report.experiments.charts import png
from metrebench.report.experiments.selection import table
from metrebench.report.experiments.templating import model_labelled
from metrebench.report.figures import reliability
from metrebench.report.measure_tables import Column, columns, ranked
from metrebench.report.render.markdown import table_text
from metrebench.runs.run import Run, track_column
from metrebench.scoring import pools, tables
from metrebench.scoring.measures import CLASS_SCORES, HEADLINE, MEASURES

OURS, PEERS, BASELINE = "fusion", ("madmom", "beatnet", "beat_this"), "majority"
AS_IN_DETECT = "fusion[grid=auto]"
KINDS = ("recorded", "spliced", "rendered")
METRE, TIMING = HEADLINE[:2], HEADLINE[2:]
RANKED_BY = (METRE[0], "signature", "beat_f")
LIMITS = ("min_bpm", "max_bpm", "bars")


def values(run: Run) -> dict[str, Any]:
    found = {kind: pool(run, kind) for kind in kinds_in(run)}
    if not found:
        raise LookupError("recorded, spliced or rendered music")
    return {
        "pools": found,
        "gtzan": by_genre(run),
        "limits": within_peer_limits(run),
        "whole_pieces": _whole_pieces(run),
        "has_confidences": len(_with_confidence(run)) > 0,
        "by_dataset": _by_dataset(run),
        "caveats": list(dict.fromkeys(about.get("caveat") for about in run.meta["datasets"].values())),
    }


def text(shown: Sequence[Column], detectors: Sequence[str] | None = None) -> str:
    """A Markdown table of these columns, or nothing if there are none."""
    return table_text(measure_tables.table(shown, detectors)) if shown else ""


def figures(run: Run) -> dict[str, bytes]:
    files = {"leaderboard.png": _chart(run)}
    if len(marks := _with_confidence(run)):
        files["reliability.png"] = reliability(marks)
    return files


def _with_confidence(run: Run) -> pd.DataFrame:
    marks = run.pooled_marks
    return marks[marks.dataset.isin(KINDS) & marks.signature_confidence.notna()]


def kinds_in(run: Run) -> list[str]:
    """Those of `KINDS` that the run has."""
    return [kind for kind in KINDS if (run.pooled_measures.dataset == kind).any()]


def _names(run: Run) -> pd.Series:
    """The dataset's own name, whatever its label, for each row of `Run.marks`."""
    return run.marks.dataset.map({label: about["name"] for label, about in run.meta["datasets"].items()})


def pool(run: Run, kind: str, detectors: Sequence[str] | None = None) -> dict[str, Any]:
    """The tables of one kind of music, and the counts that describe it. ``detectors`` limits their rows."""
    marks, measures = (frame[frame.dataset == kind] for frame in (run.pooled_marks, run.pooled_measures))
    tracks = marks.drop_duplicates("id")
    shown = [name for name in ranked(measures, RANKED_BY) if detectors is None or name in detectors]
    return {
        "datasets": tracks.source_dataset.value_counts(sort=False).to_dict(),
        "detectors": shown,
        "measures": measures,
        "n": measures.groupby("measure").n.max().to_dict(),
        "bare": int(tracks.bare.sum()),
        "absent_classes": labels.balanced_over(marks, METRE),
        "headline": text(columns(measures, HEADLINE), shown),
        "classes": text(
            columns(measures, [each for name in METRE for each in CLASS_SCORES[name]], brief=True), shown
        ),
        "tests": _tests_table(against_others(marks, HEADLINE)),
        "seen": marks.detector[marks.seen.fillna(False) & marks.detector.isin(shown)]
        .value_counts()
        .to_dict(),
    }


def against_others(marks: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """`OURS` less each peer and the baseline, with Holm's correction over them for each measure."""
    own = marks[marks.detector.isin([OURS, *PEERS, BASELINE])]
    tests = tables.comparisons(own, names, against=OURS, intervals=True)
    return tests.assign(difference=-tests.difference, ci_low=-tests.ci_high, ci_high=-tests.ci_low)


def _tests_table(tests: pd.DataFrame) -> str:
    lines: dict[str, dict[str, str]] = {}
    for row in tests.to_dict("records"):
        line = lines.setdefault(row["measure"], {"measure": number_formats.measure_heading(row["measure"])})
        line[f"{OURS} less {row['first']}"] = measure_tables.difference_cell(row).text
    return table(lines.values()) if lines else ""


def _trackers(measures: pd.DataFrame) -> list[str]:
    """The detectors that find bar lines, best first."""
    return ranked(measures, ["downbeat_f"])


def by_genre(run: Run) -> dict[str, Any] | None:
    """GTZAN's beats and bar lines, with each clip and then with each genre weighted equally."""
    if "genre" not in run.tracks or not (is_gtzan := _names(run) == "gtzan").any():
        return None
    marks = run.marks.assign(genre=track_column(run, "genre"), source=track_column(run, "source"))[is_gtzan]
    names, tracks = ("beat_f", "downbeat_f"), marks.drop_duplicates("id")
    weighted = tables.measures(marks, names=names, balance_over="genre")
    plain = tables.measures(marks, names=names)
    shown = [
        column._replace(detail=f"{weight} weighted equally")
        for weight, own in (("genres", weighted), ("clips", plain))
        for column in columns(own, names)
    ]
    return {
        "table": text(shown, _trackers(weighted)),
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
    for kind in ("recorded", "rendered"):
        if len(marks := inside[inside.dataset == kind]):
            found[kind] = _comparison(marks, TIMING)
    # Duple and triple time are all that a peer can name.
    marks = run.pooled_marks
    marks = marks[(marks.dataset == "recorded") & marks.signature_class.isin(["duple", "triple"])]
    simple_time = _comparison(marks, METRE[:1]) if len(marks) else None
    return {"peers": peers, "shared": shared, "pools": found, "simple_time": simple_time}


def _comparison(marks: pd.DataFrame, names: Sequence[str]) -> dict[str, Any]:
    """The scores on some tracks of the detectors that find bar lines, and `OURS` against the peers."""
    finders = marks.detector.isin([OURS, *PEERS]) | marks.detector.isin(marks.detector[marks.gave_downbeat_f])
    measures = tables.measures(marks[finders], names=names)
    tests = against_others(marks[finders], names)
    return {
        "n": marks.id.nunique(),
        "table": text(columns(measures, names)),
        "scores": _values(measures),
        "tests": {(row["first"], row["measure"]): row for row in tests.to_dict("records")},
    }


def _whole_pieces(run: Run) -> dict[str, Any] | None:
    changes = track_column(run, "metre").map(lambda metre: "one metre" if metre else "changing metre")
    marks = pools.pooled(run.marks, changes.where(_names(run) == "whole_pieces"))
    shown = [
        column._replace(detail=kind)
        for kind in ("one metre", "changing metre")
        if len(own := marks[marks.dataset == kind])
        for column in columns(tables.measures(own, names=TIMING[:2]), TIMING[:2])
    ]
    return (
        {"step": whole_pieces.STEP, "minutes": whole_pieces.LONGEST / 60, "table": text(shown)}
        if shown
        else None
    )


def _by_dataset(run: Run) -> str:
    """The share of signatures that are right, with a column for each dataset, by kind of music."""
    kinds = run.marks.groupby("dataset", sort=False).music.first().sort_values(kind="stable")
    scores = run.measures[run.measures.measure == "signature"]
    shown = [
        Column(label, own, brief=True, detail=kind)
        for label, kind in kinds.items()
        if len(own := scores[scores.dataset == label])
        and run.meta["datasets"][label]["name"] != "whole_pieces"
    ]
    first = run.pooled_measures[run.pooled_measures.dataset == kinds_in(run)[0]]
    return text(shown, list(dict.fromkeys([*ranked(first, RANKED_BY), *ranked(scores, ["signature"])])))


def _chart(run: Run) -> bytes:
    kinds, measures = kinds_in(run), run.pooled_measures
    detectors = ranked(measures[measures.dataset == kinds[0]], RANKED_BY)
    detectors += [name for name in measures.detector.unique() if name not in detectors]
    figure = Figure(figsize=(11, 0.8 + len(kinds) * (0.6 + 0.2 * len(detectors))), layout="constrained")
    grid = figure.subplots(len(kinds), len(HEADLINE), sharey=True, squeeze=False)
    for kind, line in zip(kinds, grid, strict=True):
        for name, axes in zip(HEADLINE, line, strict=True):
            scale = 100 if MEASURES[name].is_share else 1
            rows = measures[(measures.dataset == kind) & (measures.measure == name) & (measures.answered > 0)]
            for row in rows.itertuples():
                y, colour = detectors.index(row.detector), ACCENT if row.detector.startswith(OURS) else INK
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
    notes += ["\nfusion was trained on splices, so its spliced scores flatter it."] * ("spliced" in kinds)
    figure.supxlabel(" ".join(notes), fontsize="medium")
    return png(figure)
