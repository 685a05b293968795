"""What `detect` makes of one file: a row of plain values, and any picture or click track asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.answers.timeline import Section, timeline
from metrebench.contract.answer import ask
from metrebench.contract.music import Music, lead_in
from metrebench.contract.outcome import Outcome, estimate_fields, failure
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions, listen
from metrebench.datasets.track import Track
from metrebench.files import write_files
from metrebench.metre import Estimate

FIELDS = ("status", "beats_per_bar", *estimate_fields(Estimate(4)), "message")
CLICK_SR = 22050


@dataclass(frozen=True)
class Extras:
    """What is wanted besides the answer, and where to put it."""

    timeline: bool = False
    plot: Path | None = None
    click: Path | None = None


def no_answer(message: str, status: str) -> Outcome:
    return dict.fromkeys(FIELDS) | failure(message, status)


def _row(estimate: Estimate | None, message: str) -> Outcome:
    if estimate is None:
        return no_answer(message, "abstained")
    return {
        "status": "ok",
        "beats_per_bar": estimate.beats_per_bar,
        **estimate_fields(estimate),
        "message": "",
    }


def answer(track: Track, spec: Spec, extras: Extras) -> Outcome:
    """All of `FIELDS`, then ``sections``, ``plot`` and ``click`` where they were asked for and made."""
    if extras.timeline and track.end is None and track.source.kind != "recorded":
        track = replace(track, end=track.start + track.source.read(track.start, None).end + 1)  # type: ignore[union-attr]
    music, _ = listen(track, Conditions())
    detect = spec.build()
    estimate, message = ask(detect, music)
    row, offset = _row(estimate, message), track.start + lead_in(music)
    sections = timeline(music, detect) if extras.timeline and ask(_audible, music)[0] else []
    in_file = [each._replace(start=each.start + offset, end=each.end + offset) for each in sections]
    if extras.timeline:
        row["sections"] = [
            {"start": round(s.start, 1), "end": round(s.end, 1), **_row(*s[2:])} for s in in_file
        ]
    panels = estimate.evidence() if extras.plot and estimate and estimate.evidence else ()
    if extras.plot and (panels or sections):
        from metrebench.answers.picture import draw

        row["plot"] = _write(
            extras.plot, draw(f"{track.id}, by {spec.name}: {sentence(row)}", panels, in_file)
        )
    if extras.click and (estimate or any(section.estimate for section in sections)):
        whole = [Section(0.0, music.duration, estimate)]
        row["click"] = _write(
            extras.click, _click_track(music, sections if len(sections) > 1 or not estimate else whole)
        )
    return row


def _audible(music: Music) -> int:
    music.screen()
    return 1


def _write(path: Path, content: bytes) -> str:
    write_files(path.parent, {path.name: content})
    return str(path)


def _click_track(music: Music, sections: Sequence[Section]) -> bytes:
    from metrebench.detectors.fusion.bar_lines import metronome
    from metrebench.synthesis.metronome import wav, with_clicks

    found = [metronome(music, *section[:3]) for section in sections if section.estimate]  # type: ignore[arg-type]
    beats, downbeats = (np.concatenate(times) for times in zip(*found, strict=True))
    mix = with_clicks(music.audio(CLICK_SR), CLICK_SR, beats, downbeats)
    return wav(np.pad(mix, (round(lead_in(music) * CLICK_SR), 0)), CLICK_SR)


def sentence(row: dict[str, Any]) -> str:
    """A row in a musician's words."""
    if row["status"] != "ok":
        return f"{'cannot tell' if row['status'] == 'abstained' else row['status']}: {row['message']}"
    parts = [f"{row['beats_per_bar']} beats per bar" + (f" ({row['grouping']})" if row["grouping"] else "")]
    if row["signature"]:
        parts.append(row["signature"])
    if row["subdivision"]:
        parts.append("triplet feel" if row["subdivision"] == 3 else "straight")
    if row["tempo"]:
        parts.append(f"{row['tempo']:.0f} bpm")
    if row["pickup"] is not None:
        beats = round(row["pickup"], 1)
        parts.append(f"pickup of {beats:g} beat{'s' * (beats != 1)}" if beats else "no pickup")
    if row["confidence"] is not None:
        otherwise = f" (else {row['runner_up']})" if row["runner_up"] else ""
        parts.append(f"{min(row['confidence'], 0.99):.0%} sure{otherwise}")
    return ", ".join(parts)
