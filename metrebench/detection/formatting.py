"""The sentences and the table that `detect` prints."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Sequence
from dataclasses import replace

from metrebench.detection.result import COLUMNS, END_TEMPI, FileResult
from metrebench.detection.timeline import Segment
from metrebench.files import guard_cell
from metrebench.io.exports.provenance import MODEL_LABELLED
from metrebench.metre import Estimate, Section, grouping_text
from metrebench.metre.estimate import tempo_text

DOUBTFUL = 0.5  # a confidence below this means that the answer is more likely wrong than right
_MOST_OF_THE_FILE = 0.75  # an answer that covers less of it says which part it covers
_MOST_DOUBTS = 2  # doubtful passages that a file's line names
_OTHER_TEMPO = 0.02  # the share by which two tempi must differ to be mentioned, unless both are steady


def clock(seconds: float, decimals: int = 0) -> str:
    """Such as ``1:05``, or ``1:05.2``."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    return f"{minutes:.0f}:{rest:0{2 + decimals + bool(decimals)}.{decimals}f}"


def sure(probability: float) -> str:
    """Such as ``97% sure``. Nothing is called certain."""
    return f"{min(probability, 0.99):.0%} sure"


def is_doubtful(answer: Estimate | Section | None) -> bool:
    """Whether its signature or its bar lines are more likely wrong than right."""
    confidences = (answer.signature_confidence, answer.downbeat_confidence) if answer else ()
    return any(value is not None and value < DOUBTFUL for value in confidences)


def tempo_phrase(segment: Segment, *, brief: bool = False) -> str:
    """Such as ``128 bpm steady`` or ``speeds up from 80 to 180 bpm``. Empty if there is no tempo."""
    first, last, estimate = segment.start_tempo, segment.end_tempo, segment.estimate
    if first and last and round(first) != round(last):
        change = "" if brief else "speeds up from " if last > first else "slows down from "
        return f"{change}{first:.0f} to {last:.0f} bpm"
    if not (estimate and estimate.tempo):
        return ""
    return tempo_text(estimate.tempo, estimate.steady) + " steady" * bool(estimate.steady and not brief)


def sentence(segment: Segment, *, signature_first: bool) -> str:
    """An answer in a musician's words. It opens with the signature, or else with the beats per bar."""
    if (answer := segment.estimate) is None:
        return f"cannot tell: {segment.message}"
    groups = f" ({grouping_text(answer.grouping)})" if answer.grouping else ""
    rival: str | int | None
    if brief := signature_first and answer.signature:
        parts: list[str | None] = [f"{answer.signature}{groups}"]
        if answer.subdivision == 3 and str(answer.signature).startswith(f"{answer.beats_per_bar}/"):
            parts.append("triplet feel")
        confidence, rival = answer.signature_confidence, answer.runner_up_signature
    else:
        feel = "triplet feel" if answer.subdivision == 3 else "straight" if answer.subdivision else ""
        parts = [f"{answer.beats_per_bar} beats per bar{groups}", answer.signature, feel]
        confidence, rival = answer.confidence, answer.runner_up
    parts.append(tempo_phrase(segment))
    if answer.pickup is not None:
        beats = round(answer.pickup, 1)
        parts.append(
            f"pickup of {beats:g} beat{'s' * (beats != 1)}" if beats else "" if brief else "no pickup"
        )
    if confidence is not None:
        parts.append(sure(confidence) + (f" (else {rival})" if rival else ""))
    if answer.downbeat_confidence is not None:
        parts.append(f"bar lines {sure(answer.downbeat_confidence)}")
    return ", ".join(filter(None, parts))


def _leads_with_signature(result: FileResult) -> bool:
    """A detector with a confidence in the signature chose it. So did a user or a score, which have none."""
    if (answer := result.estimate) is None:
        return False
    is_given = answer.confidence is None and answer.steady is not None and bool(result.timeline)
    return answer.signature_confidence is not None or is_given


def headline(result: FileResult) -> str:
    """A file's sentence, followed by what it would hide: other metres and tempi, doubts, and the notation."""
    if result.failure:
        return f"{result.failure}: {result.message}"
    answer, timeline, signature_first = result.estimate, result.timeline or [], _leads_with_signature(result)
    main, remarks = Segment.of(0, 0, answer, result.message), []
    metred = [(segment, segment.estimate) for segment in timeline if segment.estimate]
    if answer and signature_first and metred:
        usual = [(segment, own) for segment, own in metred if own.signature == answer.signature and own.tempo]
        main, longest = max(usual, key=lambda each: each[0].end - each[0].start, default=(main, answer))
        main = main._replace(estimate=replace(answer, tempo=longest.tempo, steady=longest.steady))
        others = [own.signature for _, own in metred if own.signature and own.signature != answer.signature]
        if others := list(dict.fromkeys(others + _other_tempi([own for _, own in usual], longest))):
            remarks.append(f"{', '.join(others)} in places")
        start, end = metred[0][0].start, metred[-1][0].end
        if end - start < _MOST_OF_THE_FILE * (timeline[-1].end - timeline[0].start):
            remarks.append(f"from {clock(start)} to {clock(end)}")
    remarks += ["doubtful"] if is_doubtful(answer) else _doubts(timeline)
    remarks += [f"written {result.written}"] * bool(result.written)
    return "; ".join([sentence(main, signature_first=signature_first), *remarks])


def _other_tempi(sections: Sequence[Estimate], main: Estimate) -> list[str]:
    """The other tempi as one phrase, or as none if they all are close to the main one."""
    others = sorted(
        (each.tempo, tempo_text(each.tempo, each.steady))
        for each in sections
        if each.tempo and main.tempo
        if abs(each.tempo / main.tempo - 1) > (0 if each.steady and main.steady else _OTHER_TEMPO)
    )
    if others and others[0][1] != others[-1][1]:
        return [f"{others[0][1].removesuffix(' bpm')} to {others[-1][1]}"]
    return [text for _, text in others[:1]]


def _doubts(timeline: Sequence[Segment]) -> Iterator[str]:
    """A remark on the doubtful passages, if there are any."""
    spans: list[list[float]] = []
    for segment in (each for each in timeline if is_doubtful(each.estimate)):
        if spans and spans[-1][1] == segment.start:
            spans[-1][1] = segment.end
        else:
            spans.append([segment.start, segment.end])
    if len(spans) > _MOST_DOUBTS:
        yield f"doubtful in {len(spans)} places"
    elif spans:
        yield "doubtful " + " and ".join(f"from {clock(start)} to {clock(end)}" for start, end in spans)


def paragraph(result: FileResult, *, timeline: bool) -> str:
    """A file's line, above its sections if a ``timeline`` is wanted, and the files that were written."""
    given = f"; beats from {result.beats_from}" if result.beats_from else ""
    lines = [f"{result.path}: {headline(result)}{given}"]
    for segment in (result.timeline or ()) if timeline else ():
        said = sentence(segment, signature_first=_leads_with_signature(result))
        said += "; doubtful" * is_doubtful(segment.estimate)
        lines.append(f"  {clock(segment.start):>5} to {clock(segment.end):>5}  {said}")
    lines += [f"  {kind.replace('_', ' ')}: {path}" for kind, path in result.files.items()]
    if (source := result.bar_lines) and source.caveat:
        lines.append(f"  {result.detector} gives no bar lines of its own: {source.caveat}")
    elif source and source.labels != MODEL_LABELLED and not given:
        lines.append("  these files follow the written bars")
    if result.count_in_delay:
        lines.append(f"  the count-in begins {result.count_in_delay:.3f} s before the music's file does")
    return "\n".join(lines)


def table(results: Sequence[FileResult], *, timeline: bool) -> str:
    """CSV with one line for each file, or for each section. A spreadsheet takes no cell for a formula."""
    columns = ["path", "start", "end", *COLUMNS, *END_TEMPI] if timeline else ["path", *COLUMNS]
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(columns)
    for row in map(FileResult.to_json, results):
        of_the_file = {name: row[name] for name in ("written", "disagreement")}
        for section in (timeline and row.get("sections")) or [{}]:
            cells = map((row | section | of_the_file).get, columns)
            writer.writerow(guard_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return text.getvalue()


def for_spreadsheets(text: str) -> str:
    """With the byte-order mark that tells a spreadsheet that the names are UTF-8, if it is needed."""
    return text if text.isascii() else f"\ufeff{text}"
