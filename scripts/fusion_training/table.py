"""All clips in memory: a DataFrame of what each one is, and arrays of what the networks read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fusion_training.takes import Take
from metrebench.detectors.fusion.evidence import Evidence
from metrebench.detectors.fusion.features import candidate_features
from metrebench.detectors.fusion.network import agreement
from metrebench.metre import Array, family


@dataclass(frozen=True)
class Table:
    """Row ``i`` of ``clips`` describes entry ``i`` of every array."""

    clips: pd.DataFrame
    candidates: Array
    facts: Array
    accents: Array
    on_downbeat: Array
    n_beats: Array
    periods: Array
    agreements: Array


def load(takes: Sequence[Take], paths: Sequence[Path]) -> Table:
    rows, arrays = [], defaultdict(list)
    for take, path in zip(takes, paths, strict=True):
        with np.load(path) as file:
            saved = dict(file)
        for i, (role, count, bar) in enumerate(
            zip(*(saved.get(name, ()) for name in ("role", "count", "bar")), strict=True)
        ):
            rows.append(
                (take.corpus, take.name, take.fold, str(role), count, family(int(count)) if count else 0, bar)
            )
            lags = saved["lags"][i].astype(np.float32)
            evidence = Evidence(lags, saved["facts"][i], lags, lags, saved["n_beats"][i], saved["periods"][i])
            arrays["candidates"].append(candidate_features(evidence).astype(np.float16))
            arrays["agreements"].append(agreement(evidence.periods).astype(np.float16))
            for name in ("facts", "accents", "on_downbeat", "n_beats", "periods"):
                arrays[name].append(saved[name][i])
    clips = pd.DataFrame(rows, columns=["corpus", "track", "fold", "role", "beats_per_bar", "family", "bar"])
    return Table(clips, **{name: np.stack(arrays.pop(name)) for name in list(arrays)})
