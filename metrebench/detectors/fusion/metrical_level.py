"""Keep a piece in duple time at one metrical level, after decoding.

Heard alone, a passage in which the drums play half time has half the tempo, and the networks see only one
window at a time. A musician goes on counting as before. So the beats of a section at half or double the
prevailing tempo are divided or paired here, to bring it back to that tempo.
"""

from __future__ import annotations

import numpy as np

from metrebench.detectors.fusion.bar_types import BAR_TYPES, TYPE_LENGTH
from metrebench.detectors.fusion.config import DecoderConfig
from metrebench.detectors.fusion.decoder import BeatPath
from metrebench.detectors.fusion.path_to_estimate import section_slices

TWO, FOUR = (BAR_TYPES.index((length, False)) for length in (2, 4))


def at_one_level(path: BeatPath, config: DecoderConfig) -> BeatPath:
    """The path, with each duple section that is an octave from the prevailing tempo brought to that tempo."""
    sections = [path.select(beats) for beats in section_slices(path, config)]
    duple = [n for n, each in enumerate(sections) if each.bar_types[0] in (TWO, FOUR)]
    if len(duple) < 2:
        return path
    octaves = np.log2([sections[n].tempo for n in duple])
    seconds = np.array([sections[n].intervals.sum() for n in duple])
    tolerance = np.log2(config.level_tolerance)
    prevailing = int(np.argmax((np.abs(octaves[:, None] - octaves) < tolerance) @ seconds + 1e-3 * seconds))
    bar_type = int(sections[duple[prevailing]].bar_types[0])
    for n, offset in zip(duple, octaves - octaves[prevailing], strict=True):
        if abs(offset + 1) < tolerance:
            sections[n] = _divided(sections[n], bar_type)
        elif abs(offset - 1) < tolerance and len(sections[n].times) > 1:
            sections[n] = _paired(sections[n], bar_type, ends_on_a_bar_line=n == 0)
    return BeatPath.joined(sections)


def _divided(section: BeatPath, bar_type: int) -> BeatPath:
    """Two beats for each one."""
    beats, half = np.divmod(np.arange(2 * len(section.times)), 2)
    old = section.select(beats)
    times = old.times + half * old.intervals / 2
    return old._replace(
        times=times,
        ends=times + old.intervals / 2,
        bar_types=np.full(len(times), bar_type),
        positions=(2 * old.positions + half) % TYPE_LENGTH[bar_type],
        restarts=old.restarts & (half == 0),
    )


def _paired(section: BeatPath, bar_type: int, *, ends_on_a_bar_line: bool) -> BeatPath:
    """One beat for each two. The bars are counted from the section's first bar line, or back from its end."""
    kept = np.flatnonzero(section.positions % 2 == 0)
    paired, length = section.select(kept), TYPE_LENGTH[bar_type]
    origin = len(kept) if ends_on_a_bar_line else int(np.argmax(paired.positions == 0))
    positions, bar_types = (np.arange(len(kept)) - origin) % length, np.full(len(kept), bar_type)
    if bar_type == FOUR and positions[-1] == 1:  # half a bar is left over
        bar_types[-2:] = TWO
    restarts = paired.restarts | ((kept == kept[0]) & section.restarts[0])
    ends = np.append(paired.times[1:], section.ends[-1])
    return paired._replace(ends=ends, bar_types=bar_types, positions=positions, restarts=restarts)
