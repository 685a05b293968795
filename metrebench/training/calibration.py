"""Fit a model's confidences to its validation scores, and measure how reliable they then are."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, log_expit

from metrebench.detectors.fusion.bar_types import CLASSES
from metrebench.detectors.fusion.confidence import class_confidences
from metrebench.detectors.fusion.model_folder import Calibration
from metrebench.metre import Array
from metrebench.training.evaluate import RIGHT_DOWNBEATS
from metrebench.training.pieces import stable_fraction

FEWEST_CLIPS = 100  # that are not synthetic: with fewer, the starting model's calibration is kept
TEMPERATURE_LIMITS = (0.3, 4.0)
RIDGE = 0.5  # the penalty on the squares of the logistic regression's weights
SECTION_WEIGHT = 0.3  # against a whole clip, since one clip may have many sections
FOLDS = 5
BAND_EDGES = (0, 0.4, 0.6, 0.8, 0.95, 1)


def calibrate(rows: pd.DataFrame, fallback: Calibration) -> Calibration:
    """The calibration under which the confidences best predict which validation ``rows`` are right."""
    temperature, weights = fallback.temperature, fallback.downbeat_weights
    if len(answered := _answered(rows)) >= FEWEST_CLIPS:
        temperature = _best_temperature(answered)
    if (~(examples := _downbeat_examples(rows)).is_section).sum() >= FEWEST_CLIPS:
        weights = tuple(round(float(each), 4) for each in _logistic_regression(examples))
    return Calibration(round(temperature, 4), weights)


def reliability(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each kind of confidence that was fitted, its mean and the share that was right, in bands.

    Each clip's confidence comes from a calibration that was fitted without its group. Recordings are also
    given alone, since most of the validation music is of other kinds.
    """
    tables = {}
    if len(answered := _answered(rows)) >= FEWEST_CLIPS:
        parts = [
            answered[own].assign(
                confidence=_class_confidence(answered[own], _best_temperature(answered[~own]))
            )
            for own in _folds(answered)
        ]
        scored = pd.concat(parts)
        tables["Signature class"] = _in_bands(scored)
        tables["Signature class, recordings alone"] = _in_bands(scored[scored.kind == "recorded"])
    if (~(examples := _downbeat_examples(rows)).is_section).sum() >= FEWEST_CLIPS:
        parts = [
            examples[own].assign(
                confidence=expit(np.stack(examples[own].predictors) @ _logistic_regression(examples[~own]))
            )
            for own in _folds(examples)
        ]
        scored = pd.concat(parts)
        tables["Bar lines of a piece"] = _in_bands(pieces := scored[~scored.is_section])
        tables["Bar lines of a piece, recordings alone"] = _in_bands(pieces[pieces.kind == "recorded"])
        tables["Bar lines of a section"] = _in_bands(scored[scored.is_section])
    return tables


def _answered(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows.kind != "synthetic") & rows.class_logs.notna() & rows.right.notna()]


def _class_confidence(rows: pd.DataFrame, temperature: float) -> Array:
    calibration = Calibration(temperature)
    return np.array(
        [
            class_confidences(row.class_logs[None], calibration)[CLASSES.index(row.answer)]
            for row in rows.itertuples()
        ]
    )


def _best_temperature(rows: pd.DataFrame) -> float:
    def log_loss(temperature: float) -> float:
        confidence = _class_confidence(rows, temperature)
        return float(-np.log(np.where(rows.right == 1, confidence, 1 - confidence) + 1e-3).mean())

    return float(minimize_scalar(log_loss, bounds=TEMPERATURE_LIMITS, method="bounded").x)


def _downbeat_examples(rows: pd.DataFrame) -> pd.DataFrame:
    examples = [
        (row.group, row.kind, predictors, float(score >= RIGHT_DOWNBEATS), n > 0)
        for row in rows[
            (rows.kind != "synthetic") & rows.predictors.notna() & rows.downbeat_f.notna()
        ].itertuples()
        for n, (predictors, score) in enumerate([(row.predictors, row.downbeat_f), *row.sections])
    ]
    return pd.DataFrame(examples, columns=["group", "kind", "predictors", "right", "is_section"]).astype(
        {"is_section": bool}
    )


def _logistic_regression(examples: pd.DataFrame) -> Array:
    predictors, signs = np.stack(examples.predictors), 2 * examples.right.to_numpy() - 1
    importance = np.where(examples.is_section, SECTION_WEIGHT, 1)

    def log_loss(weights: Array) -> float:
        return float(
            RIDGE * np.square(weights[1:]).sum() - importance @ log_expit(signs * (predictors @ weights))
        )

    return minimize(log_loss, np.zeros(predictors.shape[1])).x


def _folds(rows: pd.DataFrame) -> list[Array]:
    """A mask for each fold. Where all the rows are of one group, they are divided by position instead."""
    folds = np.array([int(FOLDS * stable_fraction(f"calibration {group}")) for group in rows.group])
    folds = folds if len(set(folds)) > 1 else np.arange(len(rows)) % FOLDS
    return [folds == fold for fold in np.unique(folds)]


def _in_bands(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(pd.cut(rows.confidence, BAND_EDGES, include_lowest=True), observed=True)
    return groups.agg(count=("right", "size"), confidence=("confidence", "mean"), right=("right", "mean"))
