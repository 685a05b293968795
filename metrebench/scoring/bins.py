"""Put a numeric column of the tracks, such as the tempo, into bins for a breakdown."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from metrebench.errors import InputError

Bins = int | Sequence[float]


def as_numbers(values: pd.Series) -> pd.Series | None:
    """The column as numbers, with NaN for a blank. None if it holds any other text, or only blanks."""
    is_blank, numbers = values.isna() | (values == ""), pd.to_numeric(values, errors="coerce").astype(float)
    return numbers if (np.isfinite(numbers) | is_blank).all() and not is_blank.all() else None


def binned(values: pd.Series, bins: Bins) -> pd.Series:
    """Each value's bin, as a category such as ``90 to 120``. A blank stays blank, and is the last category.

    ``bins`` are rising edges, or a number of bins that are to hold about equally many values. A bin includes
    its lower edge, and the values beyond the outer edges have bins of their own.

        >>> list(binned(pd.Series([80, 90, 130]), [90, 120]))
        ['under 90', '90 to 120', '120 and over']
    """
    if (numbers := as_numbers(values)) is None:
        raise InputError(
            f"the column {values.name} does not hold numbers, so it has no bins; leave out bins="
        )
    edges = _edges(numbers.dropna().to_numpy(), bins)
    texts = [f"{edge:.12g}" for edge in edges]
    inner = [f"{low} to {high}" for low, high in pairwise(texts)]
    names = [f"under {texts[0]}", *inner, f"{texts[-1]} and over"] if texts else ["all"]
    places = np.where(numbers.isna(), len(names), np.searchsorted(edges, numbers, side="right"))
    return pd.Series(pd.Categorical.from_codes(places, pd.Index([*names, ""])), values.index)


def _edges(numbers: np.ndarray, bins: Bins) -> list[float]:
    if isinstance(bins, int | np.integer) and bins > 0:
        exact = np.unique(np.quantile(numbers, np.arange(1, bins) / bins, method="higher"))
        exact = exact[exact > numbers.min()]
        # Round to a tenth of the narrowest bin, so that the edges are short and still differ.
        narrowest = np.diff([numbers.min(), *exact]).min(initial=np.inf)
        return [round(edge, 1 - int(np.floor(np.log10(narrowest)))) for edge in exact.tolist()]
    edges = pd.to_numeric(pd.Series(bins if np.ndim(bins) == 1 else [np.nan]), errors="coerce")
    if edges.empty or edges.isna().any() or (edges.diff() <= 0).any():
        raise InputError(f"bins={bins!r} is neither a number of bins nor rising edges, such as [60, 90, 120]")
    return edges[np.isfinite(edges)].tolist()
