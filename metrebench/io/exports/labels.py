"""The exports that are text: a beat file, an Audacity label track, and JAMS. `read_beats` opens them all."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from metrebench.io.exports.provenance import Provenance
from metrebench.metre import BeatGrid


def beat_file(grid: BeatGrid, source: Provenance, *, with_signatures: bool = False) -> str:
    """One line for each beat: seconds, a tab, and the position in the bar. Any caveat is a comment.

    Those two columns cannot tell 2/4 from 6/8. ``with_signatures`` adds a comment such as ``# signature 6/8``
    wherever the signature changes, or the number of beats in which it is counted.
    """
    lines, current = [f"# {source.credit}\n"] * bool(source.caveat), None
    metres = [(section.time_signature, section.beats_per_bar) for section in grid.sections]
    for time, place, owner in zip(grid.times, grid.positions, grid.owners, strict=True):
        if with_signatures and metres[owner] != current:
            current = metres[owner]
            lines.append(f"# signature {current[0]}\n")
        lines.append(f"{time:.3f}\t{place}\n")
    return "".join(lines)


def audacity(grid: BeatGrid, source: Provenance) -> str:
    """A point label, ``bar.beat``, on each beat. Any caveat is a comment in the first label."""
    beats = zip(grid.times, grid.bar_numbers, grid.positions, strict=True)
    lines = [f"{time:.6f}\t{time:.6f}\t{bar}.{place}" for time, bar, place in beats]
    lines[0] += f" # {source.caveat}" * bool(source.caveat)
    return "\n".join(lines) + "\n"


def jams(grid: BeatGrid, source: Provenance, duration: float) -> str:
    """The beats, and each section's tempo and name, in the namespaces beat, tempo and segment_open."""

    def annotation(namespace: str, events: Iterable[tuple[float, float, Any, float | None]]) -> Any:
        return {
            "namespace": namespace,
            "annotation_metadata": {"annotation_tools": source.credit, "data_source": source.labels},
            "time": 0.0,
            "duration": round(duration, 3),
            "data": [
                {"time": round(start, 3), "duration": round(end - start, 3), "value": value, "confidence": p}
                for start, end, value, p in events
            ],
            "sandbox": {},
        }

    beats = zip(grid.times.tolist(), grid.positions.tolist(), strict=True)
    annotations = [
        annotation("beat", ((time, time, place, None) for time, place in beats)),
        # This namespace's confidence is the tempo's share among rival tempi, and is required.
        annotation(
            "tempo",
            ((s.start, s.end, round(s.tempo, 3 if s.steady else 2), 1.0) for s in grid.sections if s.tempo),
        ),
        annotation(
            "segment_open", ((s.start, s.end, s.title, s.signature_confidence) for s in grid.sections)
        ),
    ]
    about = {"duration": round(duration, 3), "jams_version": "0.3.4"}
    return json.dumps({"file_metadata": about, "annotations": annotations, "sandbox": {}}, indent=1) + "\n"
