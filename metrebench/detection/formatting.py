"""An estimate as a row of plain values, and rows as the sentences and the table that `detect` prints."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from metrebench.contract.outcome import Outcome, estimate_fields
from metrebench.files import guard_cell
from metrebench.io.exports.provenance import MODEL_LABELLED
from metrebench.metre import Estimate
from metrebench.metre.estimate import tempo_text

if TYPE_CHECKING:
    from metrebench.detection.timeline import Stretch

# Programs may count columns, so new ones go at the end.
COLUMNS = (
    *("status", "beats_per_bar", "tempo", "signature", "subdivision", "pickup", "grouping", "confidence"),
    *("runner_up", "message", "detector"),
    *("signature_confidence", "runner_up_signature", "written", "disagreement"),
    *("downbeat_confidence", "steady"),
)
DOUBTFUL = 0.5  # a confidence below this means that the answer is more likely wrong than right
_MOST_OF_THE_FILE = 0.75  # an answer that covers less of it says which part it covers
_MOST_DOUBTS = 2  # doubtful passages that a file's line names
_OTHER_TEMPO = 0.02  # the share by which two tempi must differ to be mentioned, unless both are steady


def no_answer(message: str, status: str = "abstained") -> Outcome:
    """The row of a file for which there is no estimate."""
    return {name: None for name in COLUMNS if name != "detector"} | {"status": status, "message": message}


def row_of(estimate: Estimate | None, message: str = "") -> Outcome:
    """All of `COLUMNS` but the detector's name. ``message`` says why, if there is no estimate."""
    if estimate is None:
        return no_answer(message)
    values = vars(estimate) | estimate_fields(estimate)
    for name in ("signature_confidence", "downbeat_confidence"):
        values[name] = values[name] and round(values[name], 4)
    if estimate.steady and estimate.tempo:
        values["tempo"] = round(estimate.tempo, 3)
    return {name: values.get(name, blank) for name, blank in no_answer("", "ok").items()}


def section_rows(stretches: Iterable[Stretch]) -> list[Outcome]:
    """A row for each entry of a timeline, with its ``start`` and ``end`` in seconds."""
    return [{"start": round(s.start, 3), "end": round(s.end, 3), **row_of(*s[2:])} for s in stretches]


def clock(seconds: float, decimals: int = 0) -> str:
    """Such as ``1:05``, or ``1:05.2``."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    return f"{minutes:.0f}:{rest:0{2 + decimals + bool(decimals)}.{decimals}f}"


def sure(probability: float) -> str:
    """Such as ``97% sure``. Nothing is called certain."""
    return f"{min(probability, 0.99):.0%} sure"


def is_doubtful(section: Mapping[str, Any]) -> bool:
    """Whether a row's or a section's signature or bar lines are more likely wrong than right."""
    confidences = (section.get("signature_confidence"), section.get("downbeat_confidence"))
    return any(value is not None and value < DOUBTFUL for value in confidences)


def sentence(row: Outcome, *, signature_first: bool | None = None) -> str:
    """A row in a musician's words. It opens with the signature if that is the detector's main answer."""
    if row["status"] != "ok":
        return f"{'cannot tell' if row['status'] == 'abstained' else row['status']}: {row['message']}"
    if signature_first is None:
        signature_first = _leads_with_signature(row)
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
        parts.append(tempo_text(row["tempo"], row["steady"]) + " steady" * bool(row["steady"]))
    if row["pickup"] is not None:
        beats = round(row["pickup"], 1)
        parts.append(
            f"pickup of {beats:g} beat{'s' * (beats != 1)}" if beats else "" if brief else "no pickup"
        )
    if confidence is not None:
        parts.append(sure(confidence) + (f" (else {rival})" if rival else ""))
    if row["downbeat_confidence"] is not None:
        parts.append(f"bar lines {sure(row['downbeat_confidence'])}")
    return ", ".join(filter(None, parts))


def _leads_with_signature(row: Outcome) -> bool:
    """A detector with a confidence in the signature chose it. So did a user or a score, which have none."""
    is_given = row["confidence"] is None and row["steady"] is not None and bool(row.get("sections"))
    return row["signature_confidence"] is not None or is_given


def headline(row: Outcome) -> str:
    """A file's sentence, followed by what it would hide: other metres and tempi, doubts, and the notation."""
    sections = row.get("sections") or []
    metred = [section for section in sections if section["status"] == "ok"]
    if not (row["status"] == "ok" and _leads_with_signature(row) and metred):
        remarks = [sentence(row)]
    else:
        usual = [each for each in metred if each["signature"] == row["signature"] and each["tempo"]]
        longest = max(usual, key=lambda each: each["end"] - each["start"], default=row)
        remarks = [sentence(row | {"tempo": longest["tempo"], "steady": longest["steady"]})]
        others = [each["signature"] for each in metred if each["signature"] not in (None, row["signature"])]
        if others := list(dict.fromkeys(others + _other_tempi(usual, longest))):
            remarks.append(f"{', '.join(others)} in places")
        start, end = metred[0]["start"], metred[-1]["end"]
        if end - start < _MOST_OF_THE_FILE * (sections[-1]["end"] - sections[0]["start"]):
            remarks.append(f"from {clock(start)} to {clock(end)}")
    remarks += _doubts(row, metred)
    if row["written"]:
        remarks.append(f"written {row['written']}")
    return "; ".join(remarks)


def _other_tempi(sections: Sequence[Outcome], main: Outcome) -> list[str]:
    """The other tempi as one phrase, or as none if they all are close to the main one."""
    others = sorted(
        (each["tempo"], tempo_text(each["tempo"], each["steady"]))
        for each in sections
        if abs(each["tempo"] / main["tempo"] - 1) > (0 if each["steady"] and main["steady"] else _OTHER_TEMPO)
    )
    if others and others[0][1] != others[-1][1]:
        return [f"{others[0][1].removesuffix(' bpm')} to {others[-1][1]}"]
    return [text for _, text in others[:1]]


def _doubts(row: Outcome, sections: Sequence[Outcome]) -> Iterator[str]:
    """A remark on the whole answer or on its doubtful passages, if there is cause for one."""
    if is_doubtful(row):
        yield "doubtful"
        return
    spans: list[list[float]] = []
    for section in filter(is_doubtful, sections):
        if spans and spans[-1][1] == section["start"]:
            spans[-1][1] = section["end"]
        else:
            spans.append([section["start"], section["end"]])
    if len(spans) > _MOST_DOUBTS:
        yield f"doubtful in {len(spans)} places"
    elif spans:
        yield "doubtful " + " and ".join(f"from {clock(start)} to {clock(end)}" for start, end in spans)


def paragraph(row: Outcome, *, timeline: bool) -> str:
    """A file's line, above its sections if a ``timeline`` is wanted, and the files that were written."""
    lines = [
        f"{row['path']}: {headline(row)}"
        + (f"; beats from {row['beats_from']}" if "beats_from" in row else "")
    ]
    for section in row.get("sections", ()) if timeline else ():
        said = sentence(section, signature_first=_leads_with_signature(row)) + "; doubtful" * is_doubtful(
            section
        )
        lines.append(f"  {clock(section['start']):>5} to {clock(section['end']):>5}  {said}")
    lines += [f"  {kind.replace('_', ' ')}: {path}" for kind, path in row.get("files", {}).items()]
    if bar_lines := row.get("bar_lines"):
        if bar_lines["caveat"]:
            lines.append(f"  {row['detector']} gives no bar lines of its own: {bar_lines['caveat']}")
        elif bar_lines["labels"] != MODEL_LABELLED and "beats_from" not in row:
            lines.append("  these files follow the written bars")
    if delay := row.get("count_in_delay"):
        lines.append(f"  the count-in begins {delay:.3f} s before the music's file does")
    return "\n".join(lines)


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
    """CSV in which a spreadsheet takes no cell for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [guard_cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def for_spreadsheets(text: str) -> str:
    """With the byte-order mark that tells a spreadsheet that the names are UTF-8, if it is needed."""
    return text if text.isascii() else f"\ufeff{text}"
