"""Gainza and Coyle's (2007) signature, anacrusis and tempo, each beside the paper's Table 2."""

from __future__ import annotations

from typing import Any

import pandas as pd

from metrebench.detectors.asm import MOST_BEATS
from metrebench.report.experiments.charts import bar_chart
from metrebench.report.experiments.selection import (
    against_four,
    compare,
    compare_rows,
    select,
    share,
    share_text,
    table,
)
from metrebench.report.number_formats import percent, with_interval
from metrebench.runs.run import Run
from metrebench.scoring.measures import tempo_is_right
from metrebench.scoring.paper_measures import (
    anacrusis_is_right,
    folded_numerator,
    numerator_is_right,
    whole_signature_is_right,
)
from metrebench.scoring.statistics import Proportion, wilson

DATASETS = {"pickups": "synthetic", "folk": "rendered", "gtzan": "recorded"}
FROM_THE_START = ("pickups", "folk")  # a gtzan clip starts anywhere in a bar, so it has no anacrusis
PICKUPS, PAPER = ("pickups", "annotated"), ("paper", "given")
LOWER_THRESHOLD = 10
# The paper's Tables 1 and 2: each song's given and refined tempo, and its true and found anacrusis in beats.
GIVEN_BPM = (230, 243, 55, 250, 90, 275, 200, 190, 120, 150)
REFINED_BPM = (228, 242, 53, 248, 90, 276, 208, 200, 121, 153)
TRUE_ANACRUSES = (0, 0, 0, 0, 0, 6, 0, 2, 0, 0)
FOUND_ANACRUSES = (1, 1, 0, 10, 1, 9, 0, 2, 0, 0)
SONGS, RIGHT_SIGNATURES, SONGS_IN_FOUR = 10, 8, 1

_Selections = dict[tuple[str, str], pd.DataFrame]  # by dataset and source of the tempo


def values(run: Run) -> dict[str, Any]:
    found = _selections(run)
    annotated = {name: rows for (name, beats), rows in found.items() if beats == "annotated"}
    with_anacrusis = {key: rows for key, rows in found.items() if key[0] in FROM_THE_START}
    return {
        "datasets": list(DATASETS),
        "paper": _published(),
        "signature_table": _signature_table(found),
        "signature": {name: _signature_tests(run, name, rows) for name, rows in annotated.items()},
        "pickups": _by_bar_length(run, found[PICKUPS]) if PICKUPS in found else None,
        "anacrusis_table": _anacrusis_table(with_anacrusis) if with_anacrusis else None,
        "anacrusis": {
            name: compare(rows, anacrusis_is_right(rows), _has_no_pickup(rows))
            for name, rows in annotated.items()
            if name in FROM_THE_START
        },
        "tempo_table": _tempo_table(found),
    }


def figures(run: Run) -> dict[str, bytes]:
    series = {
        question: {"paper\nrecorded\ngiven": _published()[question]}
        | {
            f"{name}\n{DATASETS[name]}\n{beats}": share(rows, mark(rows))
            for (name, beats), rows in _selections(run).items()
            if name in datasets
        }
        for question, mark, datasets in (
            ("numerator", numerator_is_right, tuple(DATASETS)),
            ("anacrusis", anacrusis_is_right, FROM_THE_START),
        )
    }
    return {"figure.png": bar_chart("asm, by music and source of the tempo", series)}


def _selections(run: Run) -> _Selections:
    found = {
        (name, beats): rows
        for name in DATASETS
        for beats in ("annotated", "tracked")
        if len(rows := select(run, name, "asm", beats, anacrusis=True))
    }
    if not found:
        raise LookupError("asm on pickups, folk or gtzan")
    return found


def _first_columns(key: tuple[str, str], n: int) -> dict[str, object]:
    return {"music": f"{key[0]} ({DATASETS.get(key[0], 'recorded')})", "tempo": key[1], "tracks": n}


def _songs(**columns: Any) -> pd.DataFrame:
    """The paper's ten songs, as rows that can be scored like ours."""
    return pd.DataFrame({"group": range(SONGS), **columns})


def _published_anacruses() -> pd.DataFrame:
    return _songs(pickup=FOUND_ANACRUSES, pickup_track=TRUE_ANACRUSES, bpm=1, tempo=1)


def _published() -> dict[str, Proportion]:
    songs = _published_anacruses()
    return {
        "numerator": wilson(RIGHT_SIGNATURES, SONGS),
        "anacrusis": share(songs, anacrusis_is_right(songs)),
    }


def _signature_table(found: _Selections) -> str:
    published = with_interval(*_published()["numerator"])
    scores: dict[tuple[str, str], tuple[Any, ...]] = {
        PAPER: (SONGS, published, published, percent(SONGS_IN_FOUR / SONGS))
    }
    for key, rows in found.items():
        texts = (share_text(rows, mark(rows)) for mark in (numerator_is_right, whole_signature_is_right))
        scores[key] = (len(rows), *texts, percent(share(rows, folded_numerator(rows.reference) == 4).value))
    return table(
        _first_columns(key, n) | {"numerator %": upper, "whole signature %": whole, "always 4 %": four}
        for key, (n, upper, whole, four) in scores.items()
    )


def _signature_tests(run: Run, name: str, rows: pd.DataFrame) -> dict[str, Any]:
    without = select(run, name, "asm", "annotated", anacrusis=False)
    return {
        "numerator": share(rows, numerator_is_right(rows)),
        "against_four": against_four(rows),
        "anacrusis_search": compare_rows(rows, without) if len(without) else None,
    }


def _by_bar_length(run: Run, rows: pd.DataFrame) -> dict[str, Any]:
    """The pieces by whether the method can tell their bar at all. Two bars of 4 are still reported as 4."""
    limit = run.meta["detectors"][rows.detector.iloc[0]]["params"]["longest_bar"]
    seconds = rows.reference * 60 / rows.bpm
    too_long = seconds > limit
    two_fit = (
        (2 * seconds <= limit) & (2 * rows.reference <= MOST_BEATS) & (folded_numerator(rows.reference) != 4)
    )
    kinds = {"one_fits": rows[~too_long & ~two_fit], "two_fit": rows[two_fit], "too_long": rows[too_long]}
    lower = select(run, PICKUPS[0], "asm", PICKUPS[1], note_threshold=LOWER_THRESHOLD)
    return {
        "limit": limit,
        **{
            kind: {"n": len(own), "share": share(own, numerator_is_right(own)) if len(own) else None}
            for kind, own in kinds.items()
        },
        "lower_threshold": len(lower)
        and {
            "value": LOWER_THRESHOLD,
            "numerator": share(lower, numerator_is_right(lower)),
            "anacrusis": share(lower, anacrusis_is_right(lower)),
        },
    }


def _has_no_pickup(rows: pd.DataFrame) -> pd.Series:
    return rows.pickup_track < 0.5


def _anacrusis_table(found: _Selections) -> str:
    return table(
        _first_columns(key, len(rows))
        | {
            "all tracks %": share_text(rows, right),
            "with a pickup %": share_text(rows, right[~none]),
            "without one %": share_text(rows, right[none]),
            "always answering none %": percent(share(rows, none).value),
        }
        for key, rows in {PAPER: _published_anacruses(), **found}.items()
        for right, none in [(anacrusis_is_right(rows), _has_no_pickup(rows))]
    )


def _tempo_table(found: _Selections) -> str:
    return table(
        _first_columns(key, len(rows))
        | {
            "tracker alone %": share_text(rows, rows.tracker_tempo == "right") if key[1] == "tracked" else "",
            "refined %": share_text(rows, tempo_is_right(rows.tempo, rows.bpm)),
            "refined, any octave %": share_text(rows, tempo_is_right(rows.tempo, rows.bpm, any_octave=True)),
        }
        for key, rows in {PAPER: _songs(tempo=REFINED_BPM, bpm=GIVEN_BPM), **found}.items()
    )
