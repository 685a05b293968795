"""The one way in which a piece is answered, for `metrebench.detect`, the command and its outputs.

The detector is asked under the user's hints. A beat file, if there is one, takes the place of its estimate.
Either then goes through `postprocess`, and comes out on the file's clock.
"""

from __future__ import annotations

import functools

from metrebench.contract.interface import ask
from metrebench.contract.registry import DetectorSpec
from metrebench.detection.hints import guided
from metrebench.detection.inputs import InputMusic
from metrebench.detection.request import DetectOptions
from metrebench.detection.result import FileResult
from metrebench.detection.timeline import Segment, own_segments, windowed
from metrebench.errors import InputError
from metrebench.io.exports.provenance import MODEL_LABELLED, Provenance, maker
from metrebench.metre import BeatGrid, Estimate, Hints, Section, shared_fields
from metrebench.postprocess import bar_lines, from_annotation, postprocess
from metrebench.postprocess.beat_file import from_beat_file, read_beat_file

_OVERRULING = 0.9  # the confidence in another class of signature that overrules a MIDI file's default 4/4


class Analysis:
    """One piece as a detector hears it.

    Attributes:
        estimate: the answer. If it is None, ``message`` says why.
        has_users_signature: whether the user stated a signature, as a hint or in a beat file.
    """

    def __init__(self, piece: InputMusic, spec: DetectorSpec, options: DetectOptions) -> None:
        self.piece, self.spec, self.options = piece, spec, options
        hints = Hints() if options.beats else options.hints.shifted(-piece.origin)
        self._detect = guided(spec.build(), hints, spec.name)
        _check_downbeats(piece, options.hints)
        annotation = options.beats and read_beat_file(options.beats, piece.span)
        self.has_users_signature = bool(
            options.hints.signatures or (annotation and (annotation.stated or annotation.signature))
        )
        self._raw, self.message = ask(self._detect, piece.music)
        if options.beats and annotation:
            detected = self._raw and self._raw.shifted(piece.origin)
            given = from_beat_file(options.beats, annotation, piece.span, options.hints, detected)
            self.estimate: Estimate | None = self._finished_given(given)
        else:
            self.estimate = self._raw and self._finished(self._raw)

    def _finished(self, estimate: Estimate) -> Estimate:
        piece, options = self.piece, self.options
        return postprocess(estimate, options.hints, options.grid, music=piece.music, origin=piece.origin)

    def _finished_given(self, estimate: Estimate) -> Estimate:
        """Beats that a user or a score gives are moved onto a grid only if that is demanded."""
        return postprocess(estimate, self.options.hints, "fixed" if self.options.grid == "fixed" else "free")

    @functools.cached_property
    def result(self) -> FileResult:
        """What to report, before any output is written."""
        piece, estimate, beat_file = self.piece, self.estimate, self.options.beats
        timeline = None
        if estimate and estimate.sections:
            timeline = own_segments(estimate, piece.origin, piece.end)
        elif self.options.timeline:
            timeline = [segment.shifted(piece.origin) for segment in self._segments]
        has_detected_bars = not beat_file and estimate and estimate.downbeats is not None
        return FileResult(
            estimate,
            self.message,
            written=piece.written,
            timeline=timeline,
            beats_from=str(beat_file) if beat_file else None,
            bar_lines=self._detector_source if has_detected_bars and self._detector_source.caveat else None,
        )

    @functools.cached_property
    def _segments(self) -> list[Segment]:
        """The detector's answers on its own clock: its sections, its whole answer, or those of windows."""
        music, raw = self.piece.music, self._raw
        if raw and raw.sections:
            return own_segments(raw, 0.0, music.duration)
        finds_changes = hasattr(self.spec.build(), "guided")
        windows = windowed(music, self._detect) if self.options.timeline and not finds_changes else []
        return windows if len(windows) > 1 or not raw else [Segment.of(0.0, music.duration, raw)]

    @property
    def _detector_source(self) -> Provenance:
        estimates = [self._raw] if self._raw else [segment.estimate for segment in self._segments]
        lacks_bar_lines = any(each and each.downbeats is None for each in estimates)
        return Provenance(maker(self.spec.name), MODEL_LABELLED, bar_lines.CAVEAT * lacks_bar_lines)

    @functools.cached_property
    def barred(self) -> tuple[Estimate, Provenance] | None:
        """What the outputs follow: a beat file, else a score's written bars, else the detector's bars."""
        estimate = self.estimate
        if estimate and (beat_file := self.options.beats):
            return estimate, Provenance(beat_file.name, f"from {beat_file.name}")
        if written := self._written_bars():
            return self._finished_given(written), Provenance(self.piece.name, "from the score")
        if not (estimate and estimate.sections and BeatGrid.from_estimate(estimate)):
            parts = [(each.start, each.end, each.estimate) for each in self._segments if each.estimate]
            estimate = bar_lines.with_bar_lines(self.piece.music, parts)
            estimate = estimate and self._finished(estimate)
        return (estimate, self._detector_source) if estimate else None

    def _written_bars(self) -> Estimate | None:
        """The bars of a score, unless the user overrules them or the notation cannot be trusted."""
        piece, score, detected = self.piece, self.piece.score, self.estimate
        if self.options.hints or self.options.ignore_notation or score is None or score.beats is None:
            return None
        if score.beats.positions is None or score.beats_until < piece.end:
            return None
        is_default = piece.is_midi and all(metre and metre.signature == (4, 4) for _, metre in score.sections)
        if is_default and detected and (detected.signature_confidence or 0) >= _OVERRULING:
            found = Section(0, 0, **shared_fields(detected)).time_signature.signature_class
            if found not in ("duple", "compound"):  # a shuffle in 4/4 is often taken for 12/8
                return None
        return from_annotation.from_beats(score.beats, piece.span, score.sections)


def _check_downbeats(piece: InputMusic, hints: Hints) -> None:
    for downbeat in hints.anchors:
        if piece.end > piece.origin and not piece.start <= downbeat <= piece.end:
            raise InputError(
                f"the downbeat at {downbeat:g} s is outside the music, which runs from {piece.start:g} to "
                f"{piece.end:.1f} s; give a time from the start of the file"
            )
