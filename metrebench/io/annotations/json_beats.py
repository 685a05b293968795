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
    RawBeat,
    RawBeats,
)
from metrebench.io.text import to_number
from metrebench.metre import MAX_COUNT
from metrebench.metre.signature import DENOMINATORS

log = logging.getLogger("metrebench")

NEAR_SECONDS = 0.07  # from a downbeat to the beat that it marks


def read_document(path: Path, text: str) -> RawBeats:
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


def _raw_beat(number: int, time: Any, label: Any = None) -> RawBeat:
    if isinstance(time, bool) or not isinstance(time, int | float | str) or not math.isfinite(float(time)):
        raise ValueError(f"the time of beat {number} is not a number")
    return RawBeat(f"beat {number}", float(time), "" if label is None else str(label))


def _first(record: dict[str, Any], names: tuple[str, ...]) -> Any:
    return next((record[name] for name in names if record.get(name) is not None), None)


def _events(events: list[Any]) -> RawBeats:
    """Times, or rows of a time and a label, or objects with the names that a header would have."""
    flagged = any(isinstance(event, dict) and _first(event, FLAG_NAMES) is not None for event in events)
    raw = []
    for number, event in enumerate(events, 1):
        if isinstance(event, dict):
            event = [
                _first(event, TIME_NAMES),
                _first(event, FLAG_NAMES if flagged else POSITION_NAMES + LABEL_NAMES),
            ]
        raw.append(_raw_beat(number, *(event[:2] if isinstance(event, list) and event else [event])))
    return RawBeats(raw, "flags" if flagged else "")


def _lists(path: Path, document: dict[str, Any]) -> RawBeats:
    times = _first(document, ("beats", *TIME_NAMES))
    if not isinstance(times, list):
        raise InputError(f"{path} has no list of 'beats' and no JAMS 'annotations'; name a file that has one")
    beats = _events(times)
    if isinstance(labels := _first(document, POSITION_NAMES), list) and labels:
        if len(labels) != len(times):
            raise ValueError(f"it has {len(times)} beats and {len(labels)} positions")
        pairs = zip(beats.items, labels, strict=True)
        return RawBeats([replace(item, label=str(label)) for item, label in pairs], "positions")
    if not times or not (downbeats := _first(document, ("downbeats", "downbeat_times"))):
        return beats
    return _with_downbeats(beats.items, [item.time for item in _events(downbeats).items])


def _with_downbeats(beats: list[RawBeat], downbeats: list[float]) -> RawBeats:
    """Each downbeat marks the beat beside it, or is one more beat if the list of beats leaves it out."""
    times, down = np.array([beat.time for beat in beats]), set[int]()
    raw = []
    for number, time in enumerate(downbeats, 1):
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        nearest = min(max(after - 1, 0), after, key=lambda index: abs(beats[index].time - time))
        if abs(beats[nearest].time - time) <= NEAR_SECONDS:
            down.add(nearest)
        else:
            raw.append(RawBeat(f"downbeat {number}", time, "1"))
    raw += [replace(beat, label="1" if index in down else "0") for index, beat in enumerate(beats)]
    return RawBeats(sorted(raw, key=lambda item: item.time), "flags")


def _jams(path: Path, annotations: list[Any]) -> RawBeats:
    """The first beat annotation that has signatures, or else bar positions, or else any beats."""
    found = []
    for annotation in annotations:
        if annotation["namespace"] in ("beat", "beat_position"):
            data = annotation["data"]
            if isinstance(data, dict):
                events = list(zip(data["time"], data["value"], strict=True))
            else:
                events = [(event["time"], event["value"]) for event in data]
            raw = [_jams_beat(number, *event) for number, event in enumerate(events, 1)]
            found.append(sorted(raw, key=lambda item: item.time))
    if not found:
        raise InputError(f"{path} has no 'beat' or 'beat_position' annotation; name a file that has one")
    best = max(
        found,
        key=lambda raw: (any(m.signature for m in raw), len({m.label for m in raw}) > 1, bool(raw)),
    )
    return RawBeats(_on_beats(path, best))


def _jams_beat(number: int, time: Any, value: Any) -> RawBeat:
    if not isinstance(value, dict):
        return _raw_beat(number, time, value)
    item, upper, lower = (
        _raw_beat(number, time, value["position"]),
        value.get("num_beats"),
        value.get("beat_units"),
    )
    if upper is None or lower is None:
        return item
    if upper not in range(1, MAX_COUNT + 1) or lower not in DENOMINATORS:
        raise ValueError(f"beat {number} has the impossible signature {upper}/{lower}")
    return replace(item, signature=(int(upper), int(lower)))


def _on_beats(path: Path, raw: list[RawBeat]) -> list[RawBeat]:
    """Without the events between beats. If no position is whole, they are written as ``bar.beat``."""
    beats = [item for item in raw if (to_number(item.label) or 0.0).is_integer()]
    if not beats and not any(item.signature for item in raw):
        return raw
    if len(beats) < len(raw):
        log.warning(
            "%s: left out %d event(s) between beats, at fractional positions", path, len(raw) - len(beats)
        )
    return beats
