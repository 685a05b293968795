"""Clicks and drum patterns made with plain arithmetic, unlike anything that `fusion` was trained on."""

import numpy as np
from signals import SR

_T = np.arange(SR // 3) / SR
_NOISE = np.random.default_rng(7).normal(size=len(_T))
SOUNDS = {
    "k": np.sin(2 * np.pi * (55 * _T + 2.5 * (1 - np.exp(-35 * _T)))) * np.exp(-14 * _T),
    "s": (0.35 * _NOISE + 0.3 * np.sin(2 * np.pi * 200 * _T)) * np.exp(-24 * _T),
    "h": 0.06 * np.diff(_NOISE, prepend=0) * np.exp(-80 * _T),
    "C": 0.8 * np.sin(2 * np.pi * 1400 * _T) * np.exp(-90 * _T),
    "c": 0.5 * np.sin(2 * np.pi * 950 * _T) * np.exp(-90 * _T),
}
ROCK = "kh h sh h kh kh sh h"
WALTZ = "kh h sh h sh h"
SIX_EIGHT = "kh h h sh h h"
SEVEN_EIGHT = "kh h sh h kh h h"


def clicks(count):
    return "C" + " c" * (count - 1)


def play(bars, step, chords=False, speeding=0.0):
    """Samples, and the times of the bar lines. A bar is a word of `SOUNDS` for each ``step`` seconds."""
    steps = step / (1 + speeding * np.linspace(0, 1, sum(len(bar.split()) for bar in bars)))
    times = np.concatenate([[0], np.cumsum(steps)])
    samples, lines, at = np.zeros(round(times[-1] * SR) + len(_T)), [], 0
    for number, bar in enumerate(bars):
        words = bar.split()
        lines.append(times[at])
        if chords:
            t = np.arange(round((times[at + len(words)] - times[at]) * SR)) / SR
            hertz = 110 * 2 ** (((0, 5, -3, 7)[number % 4] + np.array([[-12], [0], [7], [16], [19]])) / 12)
            chord = np.sin(2 * np.pi * hertz * t).sum(axis=0) * np.exp(-t) * np.minimum(1, 60 * t[::-1])
            samples[round(times[at] * SR) :][: len(t)] += 0.08 * chord
        for word, time in zip(words, times[at:], strict=False):
            samples[round(time * SR) :][: len(_T)] += sum(SOUNDS.get(letter, 0) for letter in word)
        at += len(words)
    return (0.5 * samples[: round(times[-1] * SR)]).astype(np.float32), np.array(lines)
