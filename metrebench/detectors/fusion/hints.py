"""Decode under what a user knows of a piece, and tell when the music plainly contradicts it.

So that a true hint seldom makes the answer worse, the path without hints is found first, and the search keeps
whatever in it agrees with the hints. In rubato, a true hint can still lower a clip's score.
The hints only guide the search here, so a single odd bar may remain. `metrebench.postprocess` enforces them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from metrebench.detectors.fusion import decoder
from metrebench.detectors.fusion.bar_types import (
    DEFAULT_TYPES,
    STATE_POSITION,
    TYPE_TERNARY,
    bar_types_of,
    class_index,
    states_of,
)
from metrebench.detectors.fusion.confidence import with_limits
from metrebench.detectors.fusion.config import DecoderConfig
from metrebench.detectors.fusion.decoder import FORBIDDEN, BeatPath, Lattice
from metrebench.detectors.fusion.inference import WindowOutput
from metrebench.detectors.fusion.metrical_level import at_one_level
from metrebench.metre import Array, Estimate, Hints, TimeSignature

RELATED_TEMPI = np.array([1 / 4, 1 / 3, 1 / 2, 1, 2, 3, 4])  # other metrical levels of the same music
OFF_BEATS = np.array([1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4])  # of a beat
BORDER_BEATS = 0.75  # by which a region begins early, so that it holds the whole of its first beat
NEAR_SECONDS = 8  # around a hinted downbeat, over which the answer without hints is consulted
NO_METRE_PENALTY = 100.0  # for each tick, once the user has said that the music has a metre


def hinted_types(hints: Hints) -> list[int]:
    """The bar types that the hints allow, or an empty list for any. May raise InputError."""
    return [each for signature in hints.signatures for each in bar_types_of(signature, hints.grouping)]


def decode_with_hints(
    outputs: Sequence[WindowOutput], unaided: BeatPath | None, hints: Hints, config: DecoderConfig
) -> BeatPath | None:
    """The best path under the hints. ``unaided`` is the best one without them."""
    if hints.bpm:
        keeps_tempo = unaided is not None and _has_tempo(unaided, hints.bpm, config)
        outputs = [_at_tempo(output, hints.bpm, keeps_tempo, config) for output in outputs]
    if (lattice := decoder.build_lattice(outputs, config)) is None:
        return None
    types = hinted_types(hints)
    lattice = decoder.restricted(lattice, [*DEFAULT_TYPES, *types])
    path = _decode_firmly(lattice, hints, config) if hints.bpm or unaided is None else unaided
    if types and path is not None:
        # Where the tracker gains or drops a beat, only an odd bar can keep the later bar lines in place.
        slips = _slips(path, types, config)
        in_slip = np.any((lattice.ends > slips[:, :1]) & (lattice.times < slips[:, 1:]), axis=0)
        lattice = decoder.restricted(lattice, types, ~in_slip)
        path = _decode_firmly(lattice, hints, config)
    if hints.anchors and path is not None:
        path = decoder.decode(_anchored(lattice, path, hints.anchors, config), config)
    if path is None:
        return None
    return path if hints.anchors else at_one_level(path, config)  # which could move a bar line off its anchor


def with_doubts(
    estimate: Estimate, hints: Hints, unaided: Estimate, classes: Array, path: BeatPath, config: DecoderConfig
) -> Estimate:
    """Add a sentence on each hint that the answer without hints contradicts, and lower the confidences.

    ``unaided`` is that answer, ``classes`` its probability of each signature class, and ``path`` its beats.
    """
    of_metre = [_signature_doubt(hints, unaided, classes, config), _tempo_doubt(hints, unaided, path, config)]
    of_bar_lines = [_downbeat_doubt(anchor, unaided, path, config) for anchor in hints.anchors]
    if not (doubts := [each for each in (*of_metre, next(filter(None, of_bar_lines), None)) if each]):
        return estimate
    # The hinted answer can be right only if the unaided one is wrong.
    limits = {"downbeat_confidence": 1 - max(unaided.downbeat_confidence or 0, config.hint_likely)}
    if any(of_metre):
        limit = 1 - max(unaided.signature_confidence or 0, config.hint_likely)
        limits |= {"confidence": limit, "signature_confidence": limit}
    return replace(with_limits(estimate, limits), disagreement="; ".join(doubts))


def _is_within(tempo: float, bpm: tuple[float, float], slack: float) -> bool:
    return bpm[0] / slack < tempo < bpm[1] * slack


def _unevenness(path: BeatPath) -> float:
    """The spread of the intervals as a log ratio: near 0 for a band, and 0.1 or more in rubato."""
    return float(np.ptp(np.quantile(np.log(path.intervals), [0.25, 0.75])))


def _has_tempo(path: BeatPath, bpm: tuple[float, float], config: DecoderConfig) -> bool:
    """The freer the playing, the less exactly two people would agree on its tempo."""
    slack = min(config.hint_tempo_slack * np.exp(_unevenness(path)), config.hint_rubato_slack)
    return _is_within(path.tempo, bpm, slack)


def _at_tempo(
    output: WindowOutput, bpm: tuple[float, float], keeps_tempo: bool, config: DecoderConfig
) -> WindowOutput:
    """A window's candidates at the hinted tempo. If the piece has that tempo, a window may stray."""
    slack = config.hint_rubato_slack if keeps_tempo else config.hint_tempo_slack
    own = [each for each in output.candidates if _is_within(60 / each.period, bpm, slack)]
    return output._replace(candidates=own if own and keeps_tempo else own + output.hinted)


def _decode_firmly(lattice: Lattice, hints: Hints, config: DecoderConfig) -> BeatPath | None:
    """A tempo or a signature says that there is a metre, even if the networks find none."""
    path = decoder.decode(lattice, config)
    if path is None and (hints.bpm or hints.signatures):
        return decoder.decode(
            lattice._replace(no_metre=-NO_METRE_PENALTY * np.arange(len(lattice.no_metre))), config
        )
    return path


def _slips(path: BeatPath, types: Sequence[int], config: DecoderConfig) -> Array:
    """The start and end of each single odd bar, in a path that is otherwise of the hinted types."""
    edges, spans = [0, *(1 + np.flatnonzero(np.diff(path.bar_types))), len(path.times)], []
    if path.prevailing_type in types:
        for first, last in pairwise(edges):
            is_single = np.sum(path.positions[first:last] == 0) == 1 and first > 0 and last < len(path.times)
            if is_single and path.bar_types[first] not in types:
                spans.append(
                    (
                        path.times[first] + config.same_time_seconds,
                        path.ends[last - 1] - config.same_time_seconds,
                    )
                )
    return np.array(spans).reshape(-1, 2)


def _anchored(lattice: Lattice, path: BeatPath, anchors: Sequence[float], config: DecoderConfig) -> Lattice:
    """The lattice, given that a bar begins at each of ``anchors`` and that ``path`` was best without them.

    Where the path counts from the wrong beat at an anchor, it does so all around it. So in each anchor's
    region the evidence for the bar type is rotated to match, and if the path was on the off-beats, the beats
    move too.
    """
    times, ends, emissions = lattice.times.copy(), lattice.ends.copy(), lattice.emissions.copy()
    borders = [-np.inf, *(_border(path, *pair) for pair in pairwise(anchors)), np.inf]
    lines, is_rubato = [], _unevenness(path) > config.hint_uneven
    for anchor, (first, last) in zip(anchors, pairwise(borders), strict=True):
        region = (lattice.times >= first) & (lattice.times < last)
        beat = max(0, int(np.searchsorted(path.times, anchor, side="right")) - 1)
        bar_type, period = path.bar_types[beat], path.intervals[beat]
        whole, fraction = _beats_late((anchor - path.times[beat]) / period, TYPE_TERNARY[bar_type], config)
        if is_rubato and abs(anchor - path.times[beat] - whole * period) > config.hint_same_beat * period:
            # In rubato, a tap between the beats shows a slip at that place, and says nothing of the rest.
            continue
        times[region] += fraction * period
        ends[region] += fraction * period
        own = states_of(bar_type)
        emissions[region, own] = np.roll(emissions[region, own], -(path.positions[beat] + whole), axis=1)
        lines.append(path.times[beat] + (whole + fraction) * period)
    slack = config.hint_same_beat * (ends - times)
    for line in lines:
        there = np.abs(times - line) <= slack
        emissions[(times < line) & (ends - slack > line) & ~there] = FORBIDDEN
        emissions[np.ix_(there, STATE_POSITION > 0)] = FORBIDDEN
    return lattice._replace(times=times, ends=ends, emissions=emissions).select(
        np.argsort(times, kind="stable")
    )


def _beats_late(late: float, ternary: bool, config: DecoderConfig) -> tuple[int, float]:
    """A tap that is ``late`` beats after a beat, as whole beats and the fraction that the user meant.

    A fraction moves every beat of the region, which a loose tap must not do. So only a tap that is plainly on
    a subdivision counts as one.
    """
    parts = 3 if ternary else 2
    if (
        abs(late - round(late)) < config.hint_same_beat
        or abs(late - round(late * parts) / parts) >= config.hint_subdivision
    ):
        return round(late), 0.0
    return int(np.floor(late)), float(OFF_BEATS[np.abs(OFF_BEATS - late % 1).argmin()])


def _border(path: BeatPath, earlier: float, later: float) -> float:
    """Where the later anchor's region begins: at the last irregular bar between them, or else at itself."""
    irregular = path.restarts | (np.diff(path.bar_types, prepend=path.bar_types[0]) != 0)
    between = path.times[irregular & (path.times > earlier) & (path.times < later)]
    border = (between[-1] if len(between) else later) - BORDER_BEATS * np.median(path.intervals)
    return float(border if border > earlier else (earlier + later) / 2)


def _signature_doubt(hints: Hints, unaided: Estimate, classes: Array, config: DecoderConfig) -> str | None:
    hinted = list({class_index(signature) for signature in hints.signatures})
    if (
        not hinted
        or classes[hinted].sum() > config.hint_implausible
        or (unaided.signature_confidence or 0) < config.hint_likely
    ):
        return None
    given = " or ".join(TimeSignature(*signature).fraction for signature in hints.signatures)
    return f"it sounds like {unaided.signature}, not {given}"


def _tempo_doubt(hints: Hints, unaided: Estimate, path: BeatPath, config: DecoderConfig) -> str | None:
    assert unaided.signature and unaided.tempo
    is_sure = (
        unaided.signature_confidence or 0
    ) > config.hint_certain or path.probabilities.mean() > config.hint_likely
    if not hints.bpm or not is_sure:
        return None
    fits = [
        each for each in RELATED_TEMPI if _is_within(each * unaided.tempo, hints.bpm, config.hint_tempo_slack)
    ]
    (low, high), written = hints.bpm, TimeSignature.parse(unaided.signature)
    given = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    # A sequencer counts crotchets in any signature. Taken for the counted beat, they give bars of the wrong
    # length.
    if written.denominator == 8 and (written.numerator, 8) in hints.signatures and 1 not in fits:
        unit = "dotted crotchets" if unaided.subdivision == 3 else "quavers"
        return f"it sounds like {unaided.tempo:.0f} bpm, counting {unit}, not {given}"
    return None if fits else f"it sounds like {unaided.tempo:.0f} bpm, not {given}"


def _downbeat_doubt(anchor: float, unaided: Estimate, path: BeatPath, config: DecoderConfig) -> str | None:
    assert unaided.tempo and unaided.downbeats is not None
    if not len(unaided.downbeats):
        return None
    miss = unaided.downbeats[np.abs(unaided.downbeats - anchor).argmin()] - anchor
    if not config.hint_same_beat * 60 / unaided.tempo < abs(miss) < NEAR_SECONDS:
        return None
    if path.probabilities[np.abs(path.times - anchor) < NEAR_SECONDS].mean() < config.hint_certain:
        return None
    return f"the bar seems to begin {abs(miss):.2f} s {'later' if miss > 0 else 'earlier'} than given"
