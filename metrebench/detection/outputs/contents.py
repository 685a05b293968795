"""Make and write the outputs of one piece. Each library is loaded only when an output needs it."""

from __future__ import annotations

from contextlib import ExitStack
from dataclasses import replace
from typing import IO

from metrebench.detection.formatting import clock, headline
from metrebench.detection.hints import as_flags
from metrebench.detection.outputs.kinds import SUFFIXES
from metrebench.detection.pipeline import Analysis
from metrebench.detection.request import FileRequest
from metrebench.detection.result import FileResult
from metrebench.detection.timeline import own_segments
from metrebench.files import Content, write_outputs
from metrebench.io.exports import labels
from metrebench.io.exports.provenance import MODEL_LABELLED, Provenance
from metrebench.metre import BeatGrid, Estimate


def write(request: FileRequest, found: Analysis) -> FileResult:
    """Write the request's files, and give the result that lists them. An empty output is left out."""
    result, paths = found.result, request.files
    contents: dict[str, Content | None] = {"plot": _picture(found)} if "plot" in paths else {}
    barred = found.barred if set(paths) != {"plot"} else None
    with ExitStack() as stack:
        if barred and (grid := BeatGrid.from_estimate(barred[0])):
            result = replace(result, bar_lines=barred[1])
            for kind in paths.keys() - {"plot"}:
                contents[kind] = content = _content(kind, request, found, grid, *barred)
                if not isinstance(content, str | bytes | None):
                    stack.enter_context(content)
            if request.options.count_in:
                from metrebench.detection.outputs.click_tracks import clicks_of

                delay = clicks_of(grid, found.piece.start, request.options.count_in).delay
                result = replace(result, count_in_delay=delay)
        named = {path.name: made for kind, path in paths.items() if (made := contents.get(kind)) is not None}
        folder = next(iter(paths.values())).parent
        kept = write_outputs(folder, named, request.policy, source=request.source, skip_protected=True)
    files = {kind: str(path) for kind, path in paths.items() if path.name in named and path not in kept}
    return replace(result, files=files, kept={k: str(path) for k, path in paths.items() if path in kept})


def _content(
    kind: str, request: FileRequest, found: Analysis, grid: BeatGrid, estimate: Estimate, source: Provenance
) -> Content | None:
    piece, options, whole_bars = found.piece, request.options, bool(request.options.hints.signatures)
    if kind in ("click", "click_only"):
        from metrebench.detection.outputs.click_tracks import click_track, clicks_of

        clicks = clicks_of(grid, piece.start, options.count_in)
        return click_track(request.path, piece, options.end, clicks, alone=kind == "click_only")
    if kind == "html":
        return _player(request, found, grid, estimate, source)
    if kind == "midi":
        from metrebench.io.exports.tempo_map import tempo_map

        return tempo_map(grid, source, whole_bars=whole_bars)
    if kind == "notes":
        from metrebench.io.exports.barred_notes import barred_notes

        return barred_notes(request.path, grid, source, whole_bars=whole_bars) if piece.is_midi else None
    if kind == "jams":
        return labels.jams(grid, source, float(max(piece.end, grid.times[-1], grid.sections[-1].end)))
    if kind == "beats":
        return labels.beat_file(grid, source, with_signatures=found.has_users_signature)
    return labels.audacity(grid, source)


def _player(
    request: FileRequest, found: Analysis, grid: BeatGrid, estimate: Estimate, source: Provenance
) -> IO[bytes]:
    from metrebench.detection import player

    piece, options = found.piece, request.options
    # The heading describes the bars that the page draws, whose pickup is a whole number of beats.
    drawn = replace(estimate, pickup=int((grid.bar_numbers == 0).sum()))
    timeline = own_segments(drawn, piece.origin, piece.end)
    summary = headline(FileResult(drawn, written=piece.written, timeline=timeline))
    remarks = []
    if options.start or options.end is not None:
        remarks.append(f"This page has only {clock(piece.start, 1)} to {clock(piece.end, 1)} of the file.")
    if options.hints:
        remarks.append(f"Hints given: {as_flags(options.hints)}")
    if source.caveat:
        remarks.append(f"{found.spec.name} gives no bar lines of its own: {source.caveat}.")
    credit = f"Model-labelled by {source.credit}."
    if source.labels != MODEL_LABELLED:
        remarks.append(f"The bar lines are {source.labels}.")
        credit = ""
    warning = found.estimate.disagreement if found.estimate else None
    text = player.PageText(piece.name, summary, remarks, warning, credit)
    stem = request.files["html"].name.removesuffix(SUFFIXES["html"])
    return player.editing_page(text, piece.music, grid, start=piece.start, save_as=f"{stem}.beats")


def _picture(found: Analysis) -> bytes | None:
    estimate, timeline = found.estimate, found.result.timeline if found.options.timeline else None
    panels = estimate.evidence() if estimate and estimate.evidence else ()
    if not (panels or timeline):
        return None
    from metrebench.detection.outputs.plots import draw

    return draw(f"{found.piece.name}, by {found.spec.name}: {headline(found.result)}", panels, timeline or ())
