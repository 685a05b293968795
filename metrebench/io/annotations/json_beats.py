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
from metrebench.io.numbers import to_number
from metrebench.metre import MAX_COUNT
from metrebench.metre.signature import DENOMINATORS

log = logging.getLogger("metrebench")

_DOWNBEAT_MARKS = {"downbeat", "downbeats", "bar", "bars", "measure", "measures"}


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
    times, lines = _first(document, ("beats", *TIME_NAMES)), _first(document, ("downbeats", "downbeat_times"))
    if not isinstance([] if times is None and lines is not None else times, list):
        raise InputError(f"{path} has no list of 'beats' and no JAMS 'annotations'; name a file that has one")
    beats = _events(times or [])
    if isinstance(labels := _first(document, POSITION_NAMES), list) and labels:
        if len(labels) != len(beats.items):
            raise ValueError(f"it has {len(beats.items)} beats and {len(labels)} positions")
        pairs = zip(beats.items, labels, strict=True)
        return RawBeats([replace(item, label=str(label)) for item, label in pairs], "positions")
    if not lines:
        return beats
    unlabelled = sorted((replace(item, label="") for item in beats.items), key=lambda item: item.time)
    return RawBeats(unlabelled, downbeats=np.array([item.time for item in _events(lines).items]))


def _jams(path: Path, annotations: list[Any]) -> RawBeats:
    """The first layer of beats that has signatures, or else bar positions, with any layer of downbeats."""
    layers, downbeats = [], None
    for annotation in annotations:
        if annotation["namespace"] in ("beat", "beat_position", "downbeat"):
            data = annotation["data"]
            if isinstance(data, dict):
                events = list(zip(data["time"], data["value"], strict=True))
            else:
                events = [(event["time"], event["value"]) for event in data]
            raw = [_jams_beat(number, *event) for number, event in enumerate(events, 1)]
            marks = _marks(annotation)
            if annotation["namespace"] != "downbeat" and not marks & _DOWNBEAT_MARKS:
                layers.append((sorted(raw, key=lambda item: item.time), bool(marks & {"beat", "beats"})))
            elif downbeats is None:
                downbeats = np.array([item.time for item in raw])
    if not layers and downbeats is None:
        raise InputError(f"{path} has no 'beat' or 'beat_position' annotation; name a file that has one")

    def rank(layer: tuple[list[RawBeat], bool]) -> tuple[bool, ...]:
        raw, is_marked = layer
        return bool(raw), any(m.signature for m in raw), is_marked, len({m.label for m in raw}) > 1

    return RawBeats(_on_beats(path, max(layers, key=rank)[0] if layers else []), downbeats=downbeats)


def _marks(annotation: dict[str, Any]) -> set[str]:
    """What a layer calls itself. GTZAN-Rhythm keeps beats, downbeats and quavers under one namespace."""
    records = (annotation.get(key) for key in ("sandbox", "annotation_metadata"))
    return {str(value).lower() for record in records if isinstance(record, dict) for value in record.values()}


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
