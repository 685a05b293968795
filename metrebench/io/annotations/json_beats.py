"""Find the beats in JSON: JAMS, lists of beats and downbeats as allin1 writes them, or a list of rows."""

from __future__ import annotations

import json
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.errors import InputError
from metrebench.io.annotations.raw_beats import (
    FLAG_NAMES,
    LABEL_NAMES,
    POSITION_NAMES,
    TIME_NAMES,
    Mark,
    Marks,
)
from metrebench.io.text import DENOMINATORS, MAX_COUNT, to_number

log = logging.getLogger("metrebench")

NEAR_SECONDS = 0.07  # from a downbeat to the beat that it marks


def read_document(path: Path, text: str) -> Marks:
    """The beats in a JSON document."""
    form = "JSON"
    try:
        document = json.loads(text)
        if isinstance(document, dict) and "annotations" in document:
            form = "JAMS"
            return _jams(path, document["annotations"])
        if isinstance(document, list) and len(document) == 1 and isinstance(document[0], dict):
            document = document[0] if "beats" in document[0] else document
        return _events(document) if isinstance(document, list) else _lists(path, document)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)[:100]
        raise InputError(f"{path} is not valid {form} for beats ({cause}); export it again") from None


def _mark(number: int, time: Any, label: Any = None) -> Mark:
    if isinstance(time, bool) or not isinstance(time, int | float | str) or not math.isfinite(float(time)):
        raise ValueError(f"the time of beat {number} is not a number")
    return Mark(f"beat {number}", float(time), "" if label is None else str(label))


def _first(record: dict[str, Any], names: tuple[str, ...]) -> Any:
    return next((record[name] for name in names if record.get(name) is not None), None)


def _events(events: list[Any]) -> Marks:
    """Times, or rows of a time and a label, or objects with the names that a header would have."""
    flagged = any(isinstance(event, dict) and _first(event, FLAG_NAMES) is not None for event in events)
    marks = []
    for number, event in enumerate(events, 1):
        if isinstance(event, dict):
            event = [
                _first(event, TIME_NAMES),
                _first(event, FLAG_NAMES if flagged else POSITION_NAMES + LABEL_NAMES),
            ]
        marks.append(_mark(number, *(event[:2] if isinstance(event, list) and event else [event])))
    return Marks(marks, "flags" if flagged else "")


def _lists(path: Path, document: dict[str, Any]) -> Marks:
    times = _first(document, ("beats", *TIME_NAMES))
    if not isinstance(times, list):
        raise InputError(f"{path} has no list of 'beats' and no JAMS 'annotations'; name a file that has one")
    beats = _events(times)
    if isinstance(labels := _first(document, POSITION_NAMES), list) and labels:
        if len(labels) != len(times):
            raise ValueError(f"it has {len(times)} beats and {len(labels)} positions")
        pairs = zip(beats.marks, labels, strict=True)
        return Marks([replace(mark, label=str(label)) for mark, label in pairs], "positions")
    if not times or not (downbeats := _first(document, ("downbeats", "downbeat_times"))):
        return beats
    return _with_downbeats(beats.marks, [mark.time for mark in _events(downbeats).marks])


def _with_downbeats(beats: list[Mark], downbeats: list[float]) -> Marks:
    """Each downbeat marks the beat beside it, or is one more beat if the list of beats leaves it out."""
    times, down = np.array([beat.time for beat in beats]), set[int]()
    marks = []
    for number, time in enumerate(downbeats, 1):
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        nearest = min(max(after - 1, 0), after, key=lambda index: abs(beats[index].time - time))
        if abs(beats[nearest].time - time) <= NEAR_SECONDS:
            down.add(nearest)
        else:
            marks.append(Mark(f"downbeat {number}", time, "1"))
    marks += [replace(beat, label="1" if index in down else "0") for index, beat in enumerate(beats)]
    return Marks(sorted(marks, key=lambda mark: mark.time), "flags")


def _jams(path: Path, annotations: list[Any]) -> Marks:
    """The first beat annotation that has signatures, or else bar positions, or else any beats."""
    found = []
    for annotation in annotations:
        if annotation["namespace"] in ("beat", "beat_position"):
            data = annotation["data"]
            if isinstance(data, dict):
                events = list(zip(data["time"], data["value"], strict=True))
            else:
                events = [(event["time"], event["value"]) for event in data]
            marks = [_jams_mark(number, *event) for number, event in enumerate(events, 1)]
            found.append(sorted(marks, key=lambda mark: mark.time))
    if not found:
        raise InputError(f"{path} has no 'beat' or 'beat_position' annotation; name a file that has one")
    best = max(
        found,
        key=lambda marks: (any(m.signature for m in marks), len({m.label for m in marks}) > 1, bool(marks)),
    )
    return Marks(_on_beats(path, best))


def _jams_mark(number: int, time: Any, value: Any) -> Mark:
    if not isinstance(value, dict):
        return _mark(number, time, value)
    mark, upper, lower = (
        _mark(number, time, value["position"]),
        value.get("num_beats"),
        value.get("beat_units"),
    )
    if upper is None or lower is None:
        return mark
    if upper not in range(1, MAX_COUNT + 1) or lower not in DENOMINATORS:
        raise ValueError(f"beat {number} has the impossible signature {upper}/{lower}")
    return replace(mark, signature=(int(upper), int(lower)))


def _on_beats(path: Path, marks: list[Mark]) -> list[Mark]:
    """Without the events between beats. If no position is whole, they are written as ``bar.beat``."""
    beats = [mark for mark in marks if (to_number(mark.label) or 0.0).is_integer()]
    if not beats and not any(mark.signature for mark in marks):
        return marks
    if len(beats) < len(marks):
        log.warning(
            "%s: left out %d event(s) between beats, at fractional positions", path, len(marks) - len(beats)
        )
    return beats
