"""The content of each file that `detect` can write for one piece. Libraries load only when they are needed.

The player, the click tracks and the exports all come from one beat grid, which is chosen here: the user's
beat file, else the written bars of a score, else the detector's bar lines.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import IO, TYPE_CHECKING

from metrebench.contract.outcome import Outcome
from metrebench.contract.registry import Spec
from metrebench.detection import outputs
from metrebench.detection.file_request import FileAnswer, FileRequest
from metrebench.detection.formatting import clock, headline, row_of, section_rows
from metrebench.detection.hints import as_flags
from metrebench.detection.inputs import shifted
from metrebench.detection.timeline import own_stretches
from metrebench.files import Content
from metrebench.io.exports import labels
from metrebench.io.exports.provenance import MODEL_LABELLED, Provenance
from metrebench.io.scores.reading import score_form
from metrebench.metre import BeatGrid, Estimate, Section, shared_fields
from metrebench.postprocess import bar_lines, postprocess
from metrebench.postprocess.from_annotation import from_beats

if TYPE_CHECKING:
    from metrebench.detection.click_tracks import Clicks

FROM_THE_SCORE = "from the score"
_OVERRULING = 0.9  # the confidence in another class of signature that overrules a MIDI file's default 4/4


class OutputContents:
    """Makes the outputs of one file from what was found in it."""

    def __init__(self, request: FileRequest, spec: Spec, found: FileAnswer) -> None:
        self._request, self._options, self._spec, self._found = request, request.options, spec, found
        self._piece = found.piece

    def content(self, kind: str) -> Content | None:
        """One of the outputs in `outputs.SUFFIXES`, or None if there is nothing to put in it."""
        if kind == "plot":
            return self._picture()
        if self._barred is None:
            return None
        estimate, grid, source = self._barred
        whole_bars = bool(self._options.hints.signatures)
        if kind in ("click", "click_only"):
            from metrebench.detection.click_tracks import click_track

            path, end = self._request.path, self._options.end
            return click_track(path, self._piece, end, self._clicks(grid), alone=kind == "click_only")
        if kind == "html":
            return self._player(estimate, grid, source)
        if kind == "midi":
            from metrebench.io.exports.tempo_map import tempo_map

            return tempo_map(grid, source, whole_bars=whole_bars)
        if kind == "notes":
            from metrebench.io.exports.barred_notes import barred_notes

            return (
                barred_notes(self._request.path, grid, source, whole_bars=whole_bars)
                if self._is_midi
                else None
            )
        if kind == "jams":
            return labels.jams(
                grid, source, float(max(self._piece.end, grid.times[-1], grid.sections[-1].end))
            )
        return {"beats": labels.beat_file, "audacity": labels.audacity}[kind](grid, source)

    def facts(self) -> Outcome:
        """What to add to the file's row: where the outputs' bar lines come from, and any count-in's delay."""
        kinds = set(self._request.files)
        if kinds == {"plot"} or self._barred is None:
            return {}
        _, grid, source = self._barred
        facts: Outcome = {"bar_lines": {"labels": source.labels, "by": source.maker, "caveat": source.caveat}}
        if self._options.count_in and kinds & {"click", "click_only"}:
            facts["count_in_delay"] = self._clicks(grid).delay
        return facts

    @property
    def _is_midi(self) -> bool:
        return score_form(self._request.path) == "midi"

    @functools.cached_property
    def _barred(self) -> tuple[Estimate, BeatGrid, Provenance] | None:
        """The estimate that the outputs follow, and its grid."""
        found, options = self._found, self._options
        estimate, maker = found.estimate, outputs.maker(self._spec.name)
        how, caveat = MODEL_LABELLED, ""
        if options.beats:
            how, maker = f"from {options.beats.name}", options.beats.name
        elif written := self._written():
            estimate, how, maker = written, FROM_THE_SCORE, self._request.path.name
        else:
            caveat = found.caveat
            if not (estimate and estimate.sections and BeatGrid.from_estimate(estimate)):
                estimate = self._completed()
        if estimate is None or estimate.beats is None or estimate.downbeats is None:
            return None
        sections = estimate.sections or (Section(*self._piece.span, **shared_fields(estimate)),)
        grid = BeatGrid.from_sections(estimate.beats, estimate.downbeats, sections)
        return estimate, grid, Provenance(maker, how, caveat)

    def _completed(self) -> Estimate | None:
        """Beats and bar lines for a detector that leaves out either, or that has no sections."""
        piece, found = self._piece, self._found
        stretches = found.windows
        if found.estimate and not stretches:  # it has sections, but no bar lines
            stretches = own_stretches(shifted(found.estimate, -piece.origin), 0.0, piece.music.duration)
        estimate = bar_lines.with_bar_lines(
            piece.music, [(a, b, each) for a, b, each, _ in stretches if each]
        )
        return estimate and postprocess(
            shifted(estimate, piece.origin), self._options.hints, self._options.grid
        )

    def _written(self) -> Estimate | None:
        """The written bars of a score, unless the user overrules them or the notation cannot be trusted."""
        score, options, detected = self._piece.score, self._options, self._found.estimate
        if options.hints or options.ignore_notation or score is None or score.beats is None:
            return None
        if score.beats.positions is None or score.beats_until < self._piece.end:
            return None
        is_default = self._is_midi and all(metre and metre.signature == (4, 4) for _, metre in score.sections)
        if is_default and detected and (detected.signature_confidence or 0) >= _OVERRULING:
            found = Section(0, 0, **shared_fields(detected)).time_signature.signature_class
            if found not in ("duple", "compound"):  # a shuffle in 4/4 is often taken for 12/8
                return None
        written = from_beats(score.beats, self._piece.span, score.sections)
        return written and postprocess(written, options.hints, "fixed" if options.grid == "fixed" else "free")

    def _clicks(self, grid: BeatGrid) -> Clicks:
        from metrebench.detection.click_tracks import clicks_of

        return clicks_of(grid, self._piece.start, self._options.count_in)

    def _player(self, estimate: Estimate, grid: BeatGrid, source: Provenance) -> IO[bytes]:
        from metrebench.detection import player

        piece, options, row = self._piece, self._options, self._found.row
        # The heading describes the bars that the page draws, whose pickup is a whole number of beats.
        drawn = replace(estimate, pickup=int((grid.bar_numbers == 0).sum()), sections=grid.sections)
        sections = section_rows(own_stretches(drawn, piece.origin, piece.end))
        summary = headline(row_of(drawn) | {"written": piece.written, "sections": sections})
        remarks = []
        if options.start or options.end is not None:
            remarks.append(
                f"This page has only {clock(piece.start, 1)} to {clock(piece.end, 1)} of the file."
            )
        if options.hints:
            remarks.append(f"Hints given: {as_flags(options.hints)}")
        if source.caveat:
            remarks.append(f"{self._spec.name} gives no bar lines of its own: {source.caveat}.")
        credit = f"Model-labelled by {source.credit}."
        if source.labels != MODEL_LABELLED:
            remarks.append(f"The bar lines are {source.labels}.")
            credit = ""
        text = player.PageText(self._request.path.name, summary, remarks, row["disagreement"], credit)
        stem = self._request.files["html"].name.removesuffix(outputs.SUFFIXES["html"])
        return player.editing_page(text, piece.music, grid, start=piece.start, save_as=f"{stem}.beats")

    def _picture(self) -> bytes | None:
        estimate, stretches = self._found.estimate, self._found.stretches if self._options.timeline else []
        panels = estimate.evidence() if estimate and estimate.evidence else ()
        if not (panels or stretches):
            return None
        from metrebench.detection.plots import draw

        title = f"{self._request.path.name}, by {self._spec.name}: {headline(self._found.row)}"
        return draw(title, panels, stretches)
