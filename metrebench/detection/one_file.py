"""What `detect` makes of one file, in a worker process: a row of plain values, and any outputs.

The steps are to read the music (`inputs`), ask the detector, correct its estimate (`corrections`) or replace
it with the user's beats (`annotated`), describe it (`formatting`), and write the files (`output_contents`).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from metrebench.contract.interface import ask
from metrebench.contract.music import Music
from metrebench.contract.outcome import Outcome
from metrebench.contract.registry import Spec
from metrebench.detection import outputs
from metrebench.detection.file_request import DetectOptions, FileAnswer, FileRequest
from metrebench.detection.formatting import row_of, section_rows
from metrebench.detection.hints import guided
from metrebench.detection.inputs import detector_for, from_file
from metrebench.detection.timeline import Stretch, own_stretches, windowed
from metrebench.files import Content, write_outputs
from metrebench.io.exports.provenance import MODEL_LABELLED
from metrebench.metre import Estimate, Hints
from metrebench.postprocess import bar_lines, postprocess


def check_hints(spec: Spec, hints: Hints) -> None:
    """Raise InputError if the detector takes no hints."""
    guided(spec.build(), hints, spec.name)


def answer(request: FileRequest, spec: Spec) -> Outcome:
    """The row for a file. It lists each output under ``files``, or under ``kept`` if it is protected."""
    found = analyse(request.path, request.options, spec)
    if not request.files:
        return found.row
    from metrebench.detection.output_contents import OutputContents

    outputs_of, row = OutputContents(request, spec, found), dict(found.row)
    contents: dict[str, Content] = {}
    try:
        for kind, path in request.files.items():
            if (content := outputs_of.content(kind)) is not None:
                contents[path.name] = content
        folder = next(iter(request.files.values())).parent
        kept = write_outputs(folder, contents, request.policy, source=request.source, skip_protected=True)
    finally:
        for content in contents.values():
            if not isinstance(content, str | bytes):
                content.close()
    for kind, path in request.files.items():
        if path.name in contents:
            row.setdefault("kept" if path in kept else "files", {})[kind] = str(path)
    row |= {kind: path for kind, path in row.get("files", {}).items() if kind in ("plot", "click")}
    return row | outputs_of.facts()


def analyse(path: Path, options: DetectOptions, spec: Spec) -> FileAnswer:
    """The answer for the music in one file."""
    piece = from_file(path, options.start, options.end, repeats=options.repeats)
    detect = detector_for(piece, spec, options.hints, obeyed=not options.beats)
    raw, message = ask(detect, piece.music)
    caveat = bar_lines.CAVEAT if raw and raw.downbeats is None and not options.beats else ""
    windows: Sequence[Stretch] = []
    if not (options.beats or (raw and raw.sections)):
        in_windows = options.timeline and not hasattr(
            spec.build(), "guided"
        )  # that one finds its own changes
        windows = _stretches(piece.music, raw, detect, in_windows)
    if options.beats:
        from metrebench.postprocess.from_annotation import from_beat_file

        given = from_beat_file(options.beats, piece.span, options.hints, raw and raw.shifted(piece.origin))
        estimate: Estimate | None = postprocess(
            given, options.hints, "fixed" if options.grid == "fixed" else "free"
        )
    else:
        estimate = raw and postprocess(
            raw, options.hints, options.grid, music=piece.music, origin=piece.origin
        )

    if estimate and estimate.sections:
        stretches = own_stretches(estimate, piece.origin, piece.end)
    else:
        timeline = windows if options.timeline else []
        stretches = [s._replace(start=s.start + piece.origin, end=s.end + piece.origin) for s in timeline]
    row: Outcome = row_of(estimate, message) | {"written": piece.written}
    for name in ("beats", "downbeats"):
        times = getattr(estimate, name, None)
        row[name] = None if times is None else times.round(3).tolist()
    if stretches or options.timeline:
        row["sections"] = section_rows(stretches)
    if options.beats:
        row["beats_from"] = str(options.beats)
    if not raw and any(each.estimate and each.estimate.downbeats is None for each in windows):
        caveat = bar_lines.CAVEAT
    if caveat and row["downbeats"] is not None:  # a fixed grid needed them
        row["bar_lines"] = {"labels": MODEL_LABELLED, "by": outputs.maker(spec.name), "caveat": caveat}
    return FileAnswer(piece, estimate, row, stretches, windows, caveat)


def _stretches(
    music: Music, estimate: Estimate | None, detect: Callable[[Music], Any], in_windows: bool
) -> list[Stretch]:
    """The timeline of a detector that gives no sections: its whole answer, unless windows show a change."""
    windows = windowed(music, detect) if in_windows else []
    if len(windows) > 1 or not estimate:
        return windows
    return [Stretch(0.0, music.duration, replace(estimate, evidence=None))]
