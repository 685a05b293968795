"""Scores on the part of the training music that is held back. Designs and calibration are chosen on it."""

from __future__ import annotations

import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import mir_eval
import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from metrebench.detectors.fusion import network
from metrebench.detectors.fusion.decoder import Costs
from metrebench.detectors.fusion.inference import LEAD, Hearing
from metrebench.detectors.fusion.judging import COSTS, judge
from metrebench.detectors.fusion.network import CLASSES
from metrebench.detectors.fusion.postprocess import calibrated, class_logs, tempo_of
from metrebench.detectors.fusion.signatures import class_index
from metrebench.detectors.fusion.spectrograms import LEAD_STEPS, STEP_RATE, Spectra, analyse
from metrebench.errors import Abstain
from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.training import tones
from metrebench.training.examples import Supply, prevailing_class
from metrebench.training.listening import hear_whole
from metrebench.training.pieces import TrainingPiece, bar_starts, retimed_grid

CLIP_SECONDS, WHOLE_SECONDS = 40, 120
MOST_OF_A_CLASS = 30
BALANCED_OVER = CLASSES[:6]
SUMMARISED = ("arrangements", "makam", "changing", "excerpts", "varied excerpts")


def _rendered(
    piece: TrainingPiece, supply: Supply, seconds: float, corpus: str, skip: float = 0.0
) -> TrainingPiece:
    assert isinstance(piece.sound, Notes)
    start = piece.sound.onset[np.searchsorted(piece.sound.onset[:-1], skip)]
    notes = piece.sound.excerpt(start, start + seconds)
    spectra = analyse(tones.mix(notes, min(seconds, notes.end), supply.banks["default"]), 0)
    return replace(
        piece, sound=spectra, grid=retimed_grid(piece.grid, lambda times: times - start), corpus=corpus
    )


def _clips(supply: Supply) -> Iterator[TrainingPiece]:
    for name in ("arrangements", "makam", "piano"):
        kinds = [prevailing_class(piece) for piece in supply.pieces[name]]
        for n, (piece, kind) in enumerate(zip(supply.pieces[name], kinds, strict=True)):
            if kind == "changing":
                yield _rendered(
                    piece,
                    supply,
                    WHOLE_SECONDS if name == "arrangements" else CLIP_SECONDS,
                    "changing" if name == "arrangements" else name,
                )
            elif kinds[:n].count(kind) < MOST_OF_A_CLASS:
                yield _rendered(piece, supply, CLIP_SECONDS, name)
                if kinds.count(kind) < 10 and name != "piano" and piece.grid["time"][-1] > 2 * CLIP_SECONDS:
                    yield _rendered(piece, supply, CLIP_SECONDS, name, CLIP_SECONDS)
    yield from supply.pieces["excerpts"]
    rng = np.random.default_rng(0)
    for source, count in (("excerpts", 60), ("arrangements", 50), ("spliced excerpts", 25), ("unmetred", 20)):
        for piece in (supply.draw(rng, source) for _ in range(count)):
            assert isinstance(piece.sound, Spectra)
            grid = retimed_grid(piece.grid, lambda times: times - LEAD)
            yield replace(
                piece,
                sound=piece.sound.part(LEAD_STEPS),
                grid=grid,
                corpus=source if " " in source or not len(grid) else f"varied {source}",
            )


def _trimmed(clip: TrainingPiece) -> TrainingPiece:
    assert isinstance(clip.sound, Spectra)
    times = clip.grid["time"]
    return replace(clip, grid=clip.grid[(times > -0.03) & (times < clip.sound.steps / STEP_RATE)])


def clips(folder: Path) -> list[TrainingPiece]:
    """The validation clips, whose ``corpus`` says what they are. They are kept in ``folder``."""
    path = folder / "validation.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps([_trimmed(clip) for clip in _clips(Supply(folder, validation=True))]))
    return pickle.loads(path.read_bytes())


def hear_clip(weights: network.Weights, clip: TrainingPiece) -> list[Hearing]:
    assert isinstance(clip.sound, Spectra)
    return hear_whole(weights, clip.sound)


def _f_measure(truth: Array, found: Array | None, span: tuple[float, float]) -> float:
    found = np.zeros(0) if found is None else found[(found > span[0]) & (found < span[1])]
    truth = truth[truth > span[0]]
    return (
        float(mir_eval.beat.f_measure(truth, found))
        if len(truth) and len(found)
        else 0.0
        if len(truth)
        else np.nan
    )


def _grouping(grid: Array) -> tuple[int, ...]:
    """That of the second whole bar, or nothing if it is not known."""
    if len(starts := bar_starts(grid)) < 2:
        return ()
    opens = grid["opens"][starts[1] :][: grid["length"][starts[1]]]
    return tuple(np.diff([*np.flatnonzero(opens == 1), len(opens)]).tolist())


def score(clip: TrainingPiece, hearings: Sequence[Hearing], costs: Costs = COSTS) -> dict[str, object]:
    """A row of the validation table."""
    grid = clip.grid
    row: dict[str, object] = {
        "corpus": clip.corpus,
        "name": clip.name,
        "truth": prevailing_class(clip) if len(grid) else "none",
    }
    try:
        estimate = judge(hearings, 1.0, costs=costs)
    except Abstain:
        return (
            row
            | {"answer": "none"}
            | (dict.fromkeys(("beat F", "downbeat F", "tempo"), 0.0) if len(grid) else {})
        )
    assert estimate.signature and estimate.tempo and estimate.beats is not None and estimate.sections
    upper, lower = map(int, estimate.signature.split("/"))
    own = np.concatenate(
        [
            estimate.beats[(estimate.beats >= s.start) & (estimate.beats < s.end)]
            for s in estimate.sections
            if s.signature == estimate.signature
        ]
    )
    row |= {
        "answer": CLASSES[class_index((upper, lower))],
        "logs": class_logs(hearings, own).mean(axis=0),
        "sections": len(estimate.sections),
    }
    if len(grid):
        span = (min(5.0, hearings[-1].end / 6), grid["time"][-1] + 0.1)
        ratio = estimate.tempo / tempo_of(grid["end"] - grid["time"])
        row["beat F"] = _f_measure(grid["time"], estimate.beats, span)
        row["downbeat F"] = _f_measure(grid["time"][grid["position"] == 0], estimate.downbeats, span)
        row |= {"tempo": float(abs(ratio - 1) < 0.04), "ratio": ratio}
        if groups := _grouping(grid):
            row["grouping"] = float(groups == estimate.grouping)
    return row


def summary(rows: pd.DataFrame) -> dict[str, float]:
    """The headline figures of a validation table, as fractions."""
    scores = rows[rows.corpus.isin(("arrangements", "makam")) & rows.truth.isin(BALANCED_OVER)]
    recorded = rows[rows.corpus.isin(("excerpts", "varied excerpts"))]
    return {
        "Signature class, rendered": (scores.truth == scores.answer).groupby(scores.truth).mean().mean(),
        "Grouping, rendered": scores["grouping"].mean(),
        "Downbeat F, rendered": scores["downbeat F"].mean(),
        "Downbeat F, rendered, changing metre": rows[rows.corpus == "changing"]["downbeat F"].mean(),
        "Beat F, recorded": recorded["beat F"].mean(),
        "Downbeat F, recorded": recorded["downbeat F"].mean(),
    }


def confidences(rows: pd.DataFrame, sharpness: float) -> pd.DataFrame:
    """For each clip that has one class and got an answer: how sure that was, and whether it was right."""
    rows = rows[rows.logs.notna() & (rows.truth != "changing")]
    sure = [calibrated(row.logs[None], sharpness)[CLASSES.index(row.answer)] for row in rows.itertuples()]
    return pd.DataFrame({"confidence": sure, "right": (rows.truth == rows.answer).to_numpy()})


def best_sharpness(rows: pd.DataFrame) -> float:
    """The calibration under which the answers' confidences best predict which are right."""

    def surprise(sharpness: float) -> float:
        table = confidences(rows, sharpness)
        return float(-np.log(np.where(table.right, table.confidence, 1 - table.confidence) + 1e-3).mean())

    return float(minimize_scalar(surprise, bounds=(0.3, 3), method="bounded").x)
