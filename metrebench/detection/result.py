"""`FileResult`, which is what `detect` reports for one file, and its form in ``--json`` and in the cache."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from metrebench.contract.prediction import Status
from metrebench.detection.timeline import Segment
from metrebench.io.exports.provenance import Provenance
from metrebench.metre import Estimate, grouping_text

# Programs may count columns, so new ones go at the end.
COLUMNS = (
    *("status", "beats_per_bar", "tempo", "signature", "subdivision", "pickup", "grouping", "confidence"),
    *("runner_up", "message", "detector"),
    *("signature_confidence", "runner_up_signature", "written", "disagreement"),
    *("downbeat_confidence", "steady"),
)
END_TEMPI = ("start_tempo", "end_tempo")  # which only sections have
_ESTIMATE_COLUMNS = [name for name in COLUMNS if name in Estimate.__dataclass_fields__]
_DECIMALS = {"pickup": 3, "confidence": 4, "signature_confidence": 4, "downbeat_confidence": 4}


@dataclass(frozen=True)
class FileResult:
    """The answer for one file, with its times counted from the start of the file.

    Attributes:
        message: why there is no estimate.
        failure: ``error`` or ``timeout``, if the detector could neither answer nor abstain.
        written: a score's own signature.
        timeline: None if the detector gives no sections and none were asked for.
        beats_from: the user's beat file.
        bar_lines: where the outputs' bar lines come from.
        files: the outputs that were written, by kind. Those that were protected are in ``kept``.
        count_in_delay: seconds by which a click track's count-in delays the music.
    """

    estimate: Estimate | None = None
    message: str = ""
    failure: Status | None = None
    path: str = ""
    detector: str = ""
    written: str | None = None
    timeline: Sequence[Segment] | None = None
    beats_from: str | None = None
    bar_lines: Provenance | None = None
    files: Mapping[str, str] = field(default_factory=dict)
    kept: Mapping[str, str] = field(default_factory=dict)
    count_in_delay: float | None = None

    def to_json(self) -> dict[str, Any]:
        """The object that docs/detect.md describes."""
        row = {"path": self.path, "detector": self.detector, **_columns(self.estimate, self.message)}
        row |= {"status": self.failure or row["status"], "written": self.written}
        for name in ("beats", "downbeats"):
            times = getattr(self.estimate, name, None)
            row[name] = None if times is None else times.round(3).tolist()
        source = self.bar_lines
        optional = {
            "sections": None if self.timeline is None else [_segment_json(each) for each in self.timeline],
            "beats_from": self.beats_from,
            "files": dict(self.files) or None,
            "kept": dict(self.kept) or None,
            **{kind: self.files.get(kind) for kind in ("plot", "click")},
            "bar_lines": source and {"labels": source.labels, "by": source.maker, "caveat": source.caveat},
            "count_in_delay": self.count_in_delay,
        }
        return row | {name: value for name, value in optional.items() if value is not None}

    @classmethod
    def from_json(cls, row: Mapping[str, Any]) -> FileResult:
        """The inverse of `to_json`, to within its rounding, for a result that is not a failure."""
        plain = ("message", "written", "beats_from", "files", "kept", "count_in_delay")
        sections, source = row.get("sections"), row.get("bar_lines")
        return cls(
            _estimate(row),
            timeline=sections and [_segment(each) for each in sections],
            bar_lines=source and Provenance(source["by"], source["labels"], source["caveat"]),
            **{name: row[name] for name in plain if name in row},
        )


def _columns(estimate: Estimate | None, message: str) -> dict[str, Any]:
    row: dict[str, Any] = {name: None for name in COLUMNS if name != "detector"}
    if estimate is None:
        return row | {"status": "abstained", "message": message}
    row |= {name: getattr(estimate, name) for name in _ESTIMATE_COLUMNS} | {"status": "ok", "message": ""}
    row |= {name: row[name] and round(row[name], decimals) for name, decimals in _DECIMALS.items()}
    grouping = grouping_text(estimate.grouping) if estimate.grouping else None
    return row | {"tempo": _rounded_tempo(estimate.tempo, estimate), "grouping": grouping}


def _rounded_tempo(tempo: float | None, estimate: Estimate | None) -> float | None:
    return tempo and round(tempo, 3 if estimate and estimate.steady else 2)


def _estimate(row: Mapping[str, Any]) -> Estimate | None:
    if row["status"] != "ok":
        return None
    fields = {name: row[name] for name in _ESTIMATE_COLUMNS}
    fields["grouping"] = row["grouping"] and tuple(map(int, row["grouping"].split("+")))
    fields |= {name: np.array(row[name]) for name in ("beats", "downbeats") if row.get(name) is not None}
    return Estimate(**fields)


def _segment_json(segment: Segment) -> dict[str, Any]:
    times = {"start": round(segment.start, 3), "end": round(segment.end, 3)}
    tempi = {name: _rounded_tempo(getattr(segment, name), segment.estimate) for name in END_TEMPI}
    return times | _columns(segment.estimate, segment.message) | tempi


def _segment(row: Mapping[str, Any]) -> Segment:
    return Segment(row["start"], row["end"], _estimate(row), row["message"], *(row[n] for n in END_TEMPI))
