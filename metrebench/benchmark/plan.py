"""The plan of a run: its datasets, the conditions under which each is played, and the detectors for each."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from metrebench.benchmark.training_overlap import TrainingData
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.selection import is_grid
from metrebench.datasets.selection import is_scored as is_scored
from metrebench.datasets.selection import limited as limited
from metrebench.datasets.track import Dataset, Track

log = logging.getLogger("metrebench")


@dataclass(frozen=True)
class FittedModel:
    """A detector after ``fit``, and the music that it was given."""

    spec: DetectorSpec
    training: TrainingData


@dataclass(frozen=True)
class Part:
    """One dataset under one set of conditions.

    Attributes:
        detectors: by their labels in the tables.
        models: for each detector that has been fitted, by its label, the model that answers each track's id.
        whole: the tracks to draw folds from, if ``dataset`` is only a sample of them.
    """

    label: str
    dataset: Dataset
    detectors: Mapping[str, DetectorSpec]
    conditions: Conditions = field(default_factory=Conditions)
    params: Mapping[str, Any] = field(default_factory=dict)
    models: Mapping[str, Mapping[str, FittedModel]] = field(default_factory=dict)
    whole: Dataset | None = None

    def answering(self, detector: str, track: Track) -> DetectorSpec:
        """The detector as it is run on this track, which depends on the track if it is cross-validated."""
        if detector in self.models:
            return self.models[detector][track.id].spec
        spec = self.detectors[detector]
        changes = next((spec.held_out[name] for name in track.names if name in spec.held_out), {})
        return replace(spec, params={**spec.params, **changes}, held_out={})


def with_grid(label: str, spec: DetectorSpec) -> str:
    """A detector's label, such as ``fusion[grid=auto]``. Any grid but ``free`` is always named."""
    if spec.grid == "free":
        return label
    return f"{label[:-1]},grid={spec.grid}]" if label.endswith("]") else f"{label}[grid={spec.grid}]"


def mixed_splits(part: Part) -> str:
    """A warning if the part's tracks are test music mixed with music of other splits, or else nothing."""
    counts = Counter(track.split for track in part.dataset.tracks if track.split and is_scored(track))
    if "test" not in counts or len(counts) == 1:
        return ""
    kind = "training" if "train" in counts else "validation"
    tally = ", ".join(f"{count} {split}" for split, count in counts.most_common())
    return f"{part.label} mixes {kind} and test music ({tally}); for a test result, set dataset.split=test"


def warn_of_mixed_splits(parts: Sequence[Part]) -> None:
    """Warn of each part that mixes splits, or else of a run with training music in some of its parts."""
    warnings = [warning for part in parts if (warning := mixed_splits(part))]
    splits = {part.label: {track.split for track in part.dataset.tracks} for part in parts}
    training = [label for label, own in splits.items() if "train" in own]
    if training and not warnings and any("test" in own for own in splits.values()):
        warnings = [f"this run mixes training and test music: {', '.join(training)} is for training"]
    for warning in warnings:
        log.warning("%s", warning)


def prepared(track: Track, conditions: Conditions) -> Track:
    """The track, left out with a reason if it cannot be scored under these conditions."""
    if conditions.beats == "annotated" and is_scored(track) and not is_grid(track.beats):
        return replace(track, metre=None, beats=None, bpm=None, left_out="no annotated beats")
    return track if track.metre else replace(track, left_out=track.left_out or "no metre is known")
