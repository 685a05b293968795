"""An answer as a row of plain values, and rows as sentences or as a table."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from metrebench.contract.outcome import Outcome, estimate_fields
from metrebench.files import guard_cell
from metrebench.metre import Estimate

# Programs may count columns, so new ones go at the end.
COLUMNS = (
    *("status", "beats_per_bar", "tempo", "signature", "subdivision", "pickup", "grouping", "confidence"),
    *("runner_up", "message", "detector"),
    *("signature_confidence", "runner_up_signature", "written", "disagreement"),
)
_MOST_OF_THE_FILE = 0.75


def no_answer(message: str, status: str = "abstained") -> Outcome:
    return {name: None for name in COLUMNS if name != "detector"} | {"status": status, "message": message}


def row_of(estimate: Estimate | None, message: str = "") -> Outcome:
    """All of `COLUMNS` but the detector's name."""
    if estimate is None:
        return no_answer(message)
    values = vars(estimate) | estimate_fields(estimate)
    values["signature_confidence"] = estimate.signature_confidence and round(estimate.signature_confidence, 4)
    return {name: values.get(name, blank) for name, blank in no_answer("", "ok").items()}


def clock(seconds: float, decimals: int = 0) -> str:
    """Such as ``1:05``, or ``1:05.2``."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    return f"{minutes:.0f}:{rest:0{2 + decimals + bool(decimals)}.{decimals}f}"


def sure(probability: float) -> str:
    return f"{min(probability, 0.99):.0%} sure"


def is_doubtful(section: Mapping[str, Any]) -> bool:
    """Whether a row's or a section's signature or bar lines are more likely wrong than right."""
    confidences = (section.get("signature_confidence"), section.get("downbeat_confidence"))
    return any(value is not None and value < 0.5 for value in confidences)


def sentence(row: Outcome, *, signature_first: bool | None = None) -> str:
    """A row in a musician's words. It opens with the signature if the detector stands behind that."""
    if row["status"] != "ok":
        return f"{'cannot tell' if row['status'] == 'abstained' else row['status']}: {row['message']}"
    if signature_first is None:
        signature_first = row["signature_confidence"] is not None
    groups = f" ({row['grouping']})" if row["grouping"] else ""
    if brief := signature_first and row["signature"]:
        parts = [f"{row['signature']}{groups}"]
        if row["subdivision"] == 3 and row["signature"].startswith(f"{row['beats_per_bar']}/"):
            parts.append("triplet feel")
        confidence, rival = row["signature_confidence"], row["runner_up_signature"]
    else:
        feel = row["subdivision"] and ("triplet feel" if row["subdivision"] == 3 else "straight")
        parts = [f"{row['beats_per_bar']} beats per bar{groups}", row["signature"], feel]
        confidence, rival = row["confidence"], row["runner_up"]
    if row["tempo"]:
        parts.append(f"{row['tempo']:.0f} bpm")
    if row["pickup"] is not None:
        beats = round(row["pickup"], 1)
        parts.append(
            f"pickup of {beats:g} beat{'s' * (beats != 1)}" if beats else "" if brief else "no pickup"
        )
    if confidence is not None:
        parts.append(sure(confidence) + (f" (else {rival})" if rival else ""))
    return ", ".join(filter(None, parts))


def headline(row: Outcome) -> str:
    """The sentence, then what it would hide: other metres, long stretches with none, and what is written."""
    remarks, sections = [sentence(row)], row.get("sections") or []
    metred = [section for section in sections if section["status"] == "ok"]
    if row["signature_confidence"] is not None and metred:
        others = dict.fromkeys(
            s["signature"] for s in metred if s["signature"] not in (None, row["signature"])
        )
        if others:
            remarks.append(f"{', '.join(others)} in places")
        start, end = metred[0]["start"], metred[-1]["end"]
        if end - start < _MOST_OF_THE_FILE * (sections[-1]["end"] - sections[0]["start"]):
            remarks.append(f"from {clock(start)} to {clock(end)}")
    if row["written"]:
        remarks.append(f"written {row['written']}")
    return "; ".join(remarks)


def paragraph(row: Outcome, *, timeline: bool) -> str:
    """A file's line, with its sections and the files that were written beneath it."""
    lines = [f"{row['path']}: {headline(row)}"]
    for section in row.get("sections", ()) if timeline else ():
        said = sentence(section, signature_first=row["signature_confidence"] is not None)
        lines.append(f"  {clock(section['start']):>5} to {clock(section['end']):>5}  {said}")
    return "\n".join(lines + [f"  {kind}: {path}" for kind, path in row.get("files", {}).items()])


def table(rows: Sequence[Outcome], *, timeline: bool) -> str:
    """CSV with one line for each file, or for each section."""
    columns = ["path", *(("start", "end") if timeline else ()), *COLUMNS]
    whole = ("written", "disagreement")  # said of the file, and repeated for its sections
    lines = (
        row | section | {name: row[name] for name in whole}
        for row in rows
        for section in (timeline and row.get("sections")) or [{}]
    )
    return csv_text([columns, *(map(line.get, columns) for line in lines)])


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def for_spreadsheets(text: str) -> str:
    """With the byte-order mark that tells a spreadsheet that the names are UTF-8, if it is needed."""
    return text if text.isascii() else f"\ufeff{text}"
