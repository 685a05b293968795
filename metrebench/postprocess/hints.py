"""Make bars obey the user's downbeats and signatures, whatever the detector did with them.

A detector may use hints to guide its search. Only this module promises that the answer follows them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from metrebench.metre import Bar, Hints, Section
from metrebench.metre.bars import metre_of, odd_metre, passages
from metrebench.postprocess.odd_bars import EVEN_BEATS

_SAME_TEMPO = 0.005  # a log ratio
_SHORTEST_BAR = 0.6  # of a usual bar: a shorter remainder is shared with the bar before it


def obeying(bars: Sequence[Bar], hints: Hints) -> list[Bar]:
    """The bars, with a bar line at each hinted downbeat and with no signature but the hinted ones."""
    result = [bar for passage in passages(bars) for bar in _anchored(passage, hints.anchors)]
    if hints.signatures:
        result = [bar for passage in passages(result) for bar in _in_signature(passage, hints)]
    return result


def _anchored(bars: list[Bar], anchors: Sequence[float]) -> list[Bar]:
    """A passage in which the beat nearest to each anchor is a downbeat.

    From an anchor that the detector did not obey, bars are counted on until the next anchor or a change of
    metre. The first anchor in a metre also sets the bars before it.
    """
    result: list[Bar] = []
    times = np.concatenate([bar.times for bar in bars])
    inside = [at for at in anchors if bars[0].start - bars[0].period / 2 <= at <= bars[-1].end]
    meant = [times[np.abs(times - at).argmin()] for at in inside]
    for _, same in groupby(bars, lambda bar: metre_of(bar.section)):
        run = list(same)
        times, count = np.concatenate([bar.times for bar in run]), run[0].section.beats_per_bar
        is_line = np.isin(times, [bar.start for bar in run if not bar.is_pickup])
        pins = np.flatnonzero(np.isin(times, meant))
        if is_line[pins].all():
            result += run
            continue
        for pin, stop in pairwise([*pins, len(times)]):
            if not is_line[pin]:
                first = 0 if pin == pins[0] else pin
                is_line[first:stop] = (np.arange(first, stop) - pin) % count == 0
        sections = [bar.section for bar in run for _ in bar.times]
        ends = np.append(times, run[-1].end)
        for first, stop in pairwise(sorted({0, *np.flatnonzero(is_line), len(times)})):
            is_edge = (first == 0 and not result) or (stop == len(times) and run[-1] is bars[-1])
            section = (
                sections[first]
                if is_edge or stop - first == count
                else odd_metre(sections[first], int(stop - first))
            )
            result.append(Bar(times[first:stop], float(ends[stop]), section, is_edge and not is_line[first]))
    return result


def hinted_metres(hints: Hints, like: Section) -> Iterator[Section]:
    """``like`` in each way of counting each hinted signature, the usual way first: 6/8 in two, or in six."""
    for written in hints.time_signatures:
        for count in written.counts:
            is_same = (like.signature, like.beats_per_bar) == (written.fraction, count)
            yield replace(
                like,
                beats_per_bar=count,
                signature=written.fraction,
                subdivision=3 if count < written.numerator else like.subdivision if is_same else None,
                grouping=hints.grouping or (like.grouping if is_same else None),
            )


def _in_signature(bars: list[Bar], hints: Hints) -> list[Bar]:
    """A passage of whole bars in the hinted signatures. Only its first and last bars may be incomplete."""

    def allowed(bar: Bar) -> Bar | None:
        count, is_edge = bar.section.beats_per_bar, bar is (bars[0] if bar.is_pickup else bars[-1])
        fitting = [each for each in hinted_metres(hints, bar.section) if each.beats_per_bar == count]
        is_odd = (
            bar.section.grouping and len(set(bar.section.grouping)) > 1 and len(bar.section.grouping) == count
        )
        if not fitting or is_odd or not (bar.is_full or (is_edge and len(bar.times) < count)):
            return None
        section = next((each for each in fitting if each.signature == bar.section.signature), fitting[0])
        return bar if section == bar.section else replace(bar, section=section)

    checked = [allowed(bar) for bar in bars]
    result: list[Bar] = []
    for is_right, group in groupby(range(len(bars)), lambda n: checked[n] is not None):
        numbers = list(group)
        if is_right:
            result += [bar for n in numbers if (bar := checked[n])]
            continue
        wrong, following = [bars[n] for n in numbers], next(filter(None, checked[numbers[-1] :]), None)
        model = next((bar for bar in reversed(result) if not bar.is_bent), following)
        section = model.section if model else next(hinted_metres(hints, wrong[0].section))
        period = (model or wrong[0]).period
        if not model and wrong[0].section.time_signature.fraction == section.signature:  # counted otherwise
            period *= wrong[0].section.beats_per_bar / section.beats_per_bar
        pins = [
            n for n, bar in enumerate(wrong) if any(abs(at - bar.start) < period / 2 for at in hints.anchors)
        ]
        is_short = wrong[-1].end - wrong[0].start < _SHORTEST_BAR * period * section.beats_per_bar
        if is_short and following and result and result[-1].is_full and not pins:
            wrong.insert(0, result.pop())
        for first, stop in pairwise(sorted({0, *pins, len(wrong)})):
            opens, closes = not result and first not in pins, not following and stop == len(wrong)
            result += _rebarred(wrong[first:stop], section, period, opens=opens, closes=closes)
    return result


def _rebarred(
    bars: Sequence[Bar], section: Section, period: float, *, opens: bool, closes: bool
) -> list[Bar]:
    """Bars of ``section``, with beats of about ``period`` seconds, over the same time as some other bars.

    The same beats are counted again if they fill whole bars, or if the passage ``opens`` or ``closes`` here
    so that an incomplete bar does no harm. Otherwise the time is divided evenly.
    """
    count, start, end = section.beats_per_bar, bars[0].start, bars[-1].end
    times = np.concatenate([bar.times for bar in bars])
    is_same_beat = abs(np.log((end - start) / len(times) / period)) < np.log(4 / 3)
    is_bent = False
    if not is_same_beat or (len(times) % count and not (opens or closes)):
        beats = max(round((end - start) / period), 1)
        beats = beats if opens or closes else count * max(round(beats / count), 1)
        times = np.linspace(start, end, beats, endpoint=False)
        if (stretch := abs(np.log((end - start) / beats / period))) > _SAME_TEMPO:
            section = replace(section, tempo=60 * beats / (end - start), steady=section.steady and False)
        if is_bent := bool(stretch > EVEN_BEATS):  # the detector's confidences were not in these bars
            section = replace(section, confidence=None, signature_confidence=None, downbeat_confidence=None)
    pickup = len(times) if opens and not closes else len(bars[0].times) * (opens and bars[0].is_pickup)
    edges, ends = sorted({0, *range(pickup % count, len(times), count), len(times)}), np.append(times, end)
    return [Bar(times[a:b], float(ends[b]), section, a < pickup % count, is_bent) for a, b in pairwise(edges)]
