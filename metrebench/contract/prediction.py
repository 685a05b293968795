"""`Prediction`: what came of running one detector on one piece of music."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal, Self

from metrebench.metre import Estimate

Status = Literal["ok", "abstained", "error", "timeout"]


@dataclass(frozen=True)
class Prediction:
    """A detector's answer in plain values. The fields are the columns of predictions.csv in docs/runs.md.

    Attributes:
        message: why there is no answer, unless the status is ``ok``.
        estimate: the beats per bar.
        beats, downbeats: seconds from the start of the track, as `scoring.measures.to_text` writes them.
        reference_beats, reference_downbeats: the annotated times within the music that was heard. They are
            None if the music was not opened.
    """

    status: Status = "ok"
    message: str = ""
    estimate: int | None = None
    tempo: float | None = None
    signature: str | None = None
    subdivision: int | None = None
    pickup: float | None = None
    grouping: str | None = None
    confidence: float | None = None
    runner_up: int | None = None
    signature_confidence: float | None = None
    beats: str | None = None
    downbeats: str | None = None
    reference_beats: str | None = None
    reference_downbeats: str | None = None
    seconds: float | None = None
    tracker_f: float | None = None
    tracker_tempo: str | None = None

    @classmethod
    def of(cls, estimate: Estimate) -> Self:
        """An estimate, rounded as it is stored, and without its beat and downbeat times."""
        return cls(
            estimate=estimate.beats_per_bar,
            tempo=estimate.tempo and round(estimate.tempo, 2),
            signature=estimate.signature,
            subdivision=estimate.subdivision,
            pickup=estimate.pickup and round(estimate.pickup, 3),
            grouping="+".join(map(str, estimate.grouping)) if estimate.grouping else None,
            confidence=estimate.confidence and round(estimate.confidence, 4),
            runner_up=estimate.runner_up,
            signature_confidence=estimate.signature_confidence and round(estimate.signature_confidence, 4),
        )

    @property
    def has_failed(self) -> bool:
        """Whether it is an error or a time-out. An abstention is no failure."""
        return self.status in ("error", "timeout")

    def to_json(self) -> dict[str, Any]:
        """The fields that are set. ``Prediction(**fields)`` reads them back."""
        return {name: value for name, value in vars(self).items() if value is not None}
