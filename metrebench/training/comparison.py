"""Compare a new model with its starting model on the same validation clips, and name any significant loss.

A mean over all the music can rise while one kind of music gets worse. So each kind is tested by itself, and
so is each of the four signature classes. The rows are not corrected for their number, because a loss that is
missed costs more than a false alarm.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from metrebench.scoring import statistics
from metrebench.training.evaluate import MEASURES

SIGNIFICANCE = 0.05
# Each of the four classes, and the values of a clip's ``truth`` that belong to it.
CLASS_ROWS = {
    "Duple time": ["duple"],
    "Triple time": ["triple"],
    "Compound time": ["compound"],
    "Odd metres": ["5", "7", "9", "11", "13", "15"],
}


def compare(before: pd.DataFrame | None, after: pd.DataFrame) -> pd.DataFrame:
    """A row for each kind of music or class, and each measure that applies to it.

    Both tables are from `evaluate.score_clips`. With no starting model, ``before`` and ``p`` are NaN.
    """
    subsets = {music: after.music == music for music in after.music.unique()}
    subsets |= {name: (after.kind != "synthetic") & after.truth.isin(own) for name, own in CLASS_ROWS.items()}
    rows = []
    for music, chosen in subsets.items():
        own = []
        for measure in MEASURES:
            if not len(new := after[measure][chosen].dropna()):
                continue
            old = new * np.nan if before is None else before[measure][new.index].fillna(0)
            gains, groups = (new - old).to_numpy(float)[:, None], after.group[new.index].to_numpy()
            p = np.nan if before is None else statistics.paired(gains, groups)[0]
            own.append({"measure": measure, "before": old.mean(), "after": new.mean(), "p": p})
        if own and before is not None:
            corrected = statistics.holm(np.array([each["p"] for each in own]))
            own = [each | {"p": p} for each, p in zip(own, corrected, strict=True)]
        facts = {"music": music, "clips": chosen.sum(), "has_own_music": not after.generated[chosen].all()}
        rows += [facts | each for each in own]
    return pd.DataFrame(rows, columns=["music", "clips", "has_own_music", "measure", "before", "after", "p"])


def as_text(scores: pd.DataFrame) -> pd.DataFrame:
    """The table to print, with the starting model's score before an arrow, and * if they differ."""
    rows: dict[str, dict[str, object]] = {}
    blank = dict.fromkeys(MEASURES.values(), "")
    for each in scores.itertuples():
        row = rows.setdefault(each.music, {"Music": each.music, "Clips": each.clips} | blank)
        before = "" if np.isnan(each.before) else f"{each.before:.2f} → "
        row[MEASURES[each.measure]] = f"{before}{each.after:.2f}{' *' * bool(each.p < SIGNIFICANCE)}"
    return pd.DataFrame(rows.values())


def losses(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of `compare` in which the new model is significantly worse."""
    return scores[(scores.p < SIGNIFICANCE) & (scores.after < scores.before)]


def verdict(scores: pd.DataFrame) -> str:
    """A sentence that names every significant loss, or says that none was found."""
    named = [
        f"{MEASURES[each.measure]} on “{each.music}” ({each.before:.2f} → {each.after:.2f}, p = {each.p:.2g})"
        for each in losses(scores).itertuples()
    ]
    if named:
        return f"The new model is significantly worse than the starting model in: {'; '.join(named)}."
    return "No loss against the starting model is significant, though a row with few groups could hide one."
