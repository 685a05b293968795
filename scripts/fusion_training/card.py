"""The measurements behind fusion's model card, as the files of results/fusion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fusion_training import scores
from fusion_training.takes import SET_ASIDE
from metrebench.detectors.fusion import UNMETRED_LOGIT
from metrebench.detectors.fusion.features import FAMILIES
from metrebench.detectors.fusion.model import Model
from metrebench.report.cells import markdown_table, percent
from metrebench.report.experiments.passages import page, share


def _answered(tracks: pd.DataFrame, model: Model) -> pd.DataFrame:
    chances = model.calibrated(scores.logs_of(tracks))
    answers = np.array(FAMILIES)[chances.argmax(axis=1)]
    correct = (answers == tracks.family) & (tracks.unmetred < UNMETRED_LOGIT)
    return tracks.assign(answer=answers, confidence=chances.max(axis=1), correct=correct)


def _figures(rows: Mapping[str, pd.DataFrame], title: str) -> str:
    table = [{title: name, "n": len(tracks), **scores.figures(tracks)} for name, tracks in rows.items()]
    return markdown_table(pd.DataFrame(table))


def _calibration(tracks: pd.DataFrame) -> str:
    bins = tracks.groupby(pd.cut(tracks.confidence, [0, 0.5, 0.7, 0.9, 0.97, 1]), observed=True)
    rows = [
        {
            "confidence": f"{band.left:g} to {band.right:g}",
            "n": len(part),
            "mean": percent(part.confidence.mean()),
            "right": share(part.correct),
        }
        for band, part in bins
    ]
    error = sum(abs((part.confidence - part.correct).sum()) for _, part in bins) / len(tracks)
    summary = f"The expected calibration error over these bins is {percent(error)} points."
    return f"{markdown_table(pd.DataFrame(rows))}\n\n{summary}"


def _coverage(tracks: pd.DataFrame) -> str:
    kept = {least: tracks[tracks.confidence >= least] for least in (0, 0.5, 0.7, 0.8, 0.9, 0.97)}
    rows = [
        {
            "min_confidence": f"{least:g}",
            "answered": percent(len(part) / len(tracks)),
            "right of those": share(part.correct),
        }
        for least, part in kept.items()
    ]
    return markdown_table(pd.DataFrame(rows))


def files(
    clips: pd.DataFrame,
    unseen: pd.DataFrame,
    model: Model,
    corpora: pd.DataFrame,
    ablation: Mapping[str, pd.DataFrame],
    speech: Sequence[bool],
) -> dict[str, str | bytes]:
    tracks, foreign = _answered(unseen, model), _answered(corpora, model)
    aside = tracks.fold == SET_ASIDE
    trials = {
        "cross-validated, all six folds": tracks,
        "the five folds that guided the design": tracks[~aside],
        "the fold that was set aside": tracks[aside],
        "each corpus left out of training": foreign,
    }
    variants = {name: _answered(part, model) for name, part in ablation.items()}
    made = pd.crosstab(clips.corpus, clips.family).rename(columns={0: "no metre"}).reset_index()
    text = page(
        "# `fusion`: measurements for the model card",
        "Written by `scripts/train_fusion.py`. Figures are percentages under `family` scoring, with "
        "tracked beats. "
        "`gtzan` and `produced` are recordings; `symbtr` and `band` are rendered scores. Balanced "
        "accuracy is over "
        "3, 4, 5, 7 and 9. Each track is answered by one network that never saw its group, and no "
        "spliced clip "
        "is ever scored. [tracks.csv](tracks.csv) has every answer.",
        "## Accuracy",
        _figures(trials, "trial"),
        "All rows share one calibration of three numbers, fitted on the five folds' unseen tracks.",
        "## Calibration",
        _calibration(tracks),
        f"On the fold that was set aside, mean confidence is {percent(tracks[aside].confidence.mean())} "
        "and accuracy "
        f"{percent(tracks[aside].correct.mean())}. With each corpus left out, they are "
        f"{percent(foreign.confidence.mean())} and {percent(foreign.correct.mean())}.",
        "## Accuracy against the share answered",
        _coverage(tracks),
        "## Abstention",
        f"It abstains on {sum(speech)} of {len(speech)} runs of recorded speech by speakers that it was "
        "not trained on, "
        f"and wrongly on {(tracks.unmetred >= UNMETRED_LOGIT).sum()} of the {len(tracks)} music tracks.",
        "## Ablation",
        "Shorter training on half of the real music, so compare these rows only with each other. "
        "A difference of two or three points is within the noise.",
        _figures(variants, "variant"),
        "## Clips, by corpus and metre",
        markdown_table(made),
    )
    named = {
        "cross-validated": tracks,
        "corpus left out": foreign,
        **{f"ablation: {k}": v for k, v in variants.items()},
    }
    columns = ["trial", "corpus", "track", "fold", "family", "answer", "confidence", "correct"]
    record = pd.concat([part.assign(trial=name) for name, part in named.items()])[columns]
    return {
        "README.md": text,
        "tracks.csv": record.to_csv(index=False, float_format="%.3f", lineterminator="\n"),
    }
