"""`fusion`: autocorrelation and beat similarity, at several pulses at once, weighed by a small network.

docs/detectors/fusion.md is its model card.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.analysis.bars import bar_positions
from metrebench.analysis.beats import typical_interval
from metrebench.analysis.onsets import SR
from metrebench.contract.music import Music
from metrebench.detectors.fusion import bar_lines, model, network
from metrebench.detectors.fusion.evidence import CHANNELS, MAX_BEATS, Evidence, gather, windows
from metrebench.detectors.fusion.features import (
    COUNTS,
    FAMILIES,
    FAMILY_OF,
    candidate_features,
    downbeat_features,
)
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Panel, score_panel

UNMETRED_LOGIT = 1.0  # above this, an excerpt is taken for speech or free time


class Hearing(NamedTuple):
    """One excerpt: its evidence, each candidate's and each family's log-probability, and the logit of no
    metre.
    """

    evidence: Evidence
    candidates: Array
    families: Array
    unmetred: float


def _evidence(music: Music) -> list[Evidence]:
    annotated = music.beats if music.beats_are_annotated else None
    return [
        gather(samples, None if annotated is None else annotated - start)
        for start, samples in windows(music.audio(SR))
    ]


def hear(evidence: Evidence, networks: Sequence[network.Weights]) -> Hearing:
    """Average the networks' opinions of one excerpt."""
    candidates, agreements = candidate_features(evidence), network.agreement(evidence.periods)
    contexts = network.beat_contexts(evidence.accents, evidence.periods)
    opinions = []
    for weights in networks:
        block = downbeat_features(network.downbeat_logits(weights, contexts), evidence.n_beats)
        inputs = np.concatenate([candidates, block], axis=2, dtype=np.float32)
        (logits,), (unmetred,) = network.score(
            np, weights, inputs[None], evidence.facts[None], agreements[None]
        )
        opinions.append(
            (np.log(network.softmax(logits, (0, 1)) + 1e-9), network.family_logs(logits), unmetred)
        )
    return Hearing(evidence, *(np.mean(part, axis=0) for part in zip(*opinions, strict=True)))


def _as_counted(count: int) -> int:
    """Eight quavers are four crotchets, and fourteen are seven."""
    while count >= 8 and count % 2 == 0:
        count //= 2
    return count


class Fusion:
    """Our own detector, for common and odd metres alike, with a calibrated confidence."""

    trained_on = ("gtzan", "produced", "symbtr", "band", "asap", "grooves", "drums", "essen")
    version = hashlib.sha256(
        b"".join(
            path.read_bytes()
            for path in sorted(Path(__file__).parent.glob("*.*"))
            if path.suffix in (".py", ".npz")
        )
    ).hexdigest()[:12]

    def __init__(self, *, min_confidence: float = 0.0, fold: int | None = None) -> None:
        if not 0 <= min_confidence <= 1:
            raise InputError(f"min_confidence is a probability, from 0 to 1, and cannot be {min_confidence}")
        self.min_confidence, self.model = min_confidence, model.load()
        self.networks = self.model.networks(fold)
        if not self.networks:
            raise InputError(
                f"there is no fold {fold}; give 0 to {max(self.model.folds.values())}, or leave it out"
            )

    @staticmethod
    def held_out() -> dict[str, dict[str, int]]:
        """For each group that it was trained on, the parameters that pick the networks which never saw it."""
        return {group: {"fold": fold} for group, fold in model.load().folds.items()}

    def __call__(self, music: Music) -> Estimate:
        music.screen()
        hearings = [hear(evidence, self.networks) for evidence in music.shared(_evidence)]
        metred = [hearing for hearing in hearings if hearing.unmetred < UNMETRED_LOGIT]
        if len(metred) <= len(hearings) // 4:
            raise Abstain("no steady pulse: this sounds like speech, or music in free time")
        chances = self.model.calibrated(np.array([hearing.families for hearing in metred])).mean(axis=0)
        second, best = np.argsort(chances)[-2:]
        if chances[best] < self.min_confidence:
            raise Abstain(
                f"unsure: {FAMILIES[best]} at {chances[best]:.0%}, or {FAMILIES[second]} at "
                f"{chances[second]:.0%}"
            )

        evidence, candidates, _, _ = max(metred, key=lambda hearing: hearing.families[best])
        ours = np.where(best == FAMILY_OF, candidates, -np.inf)
        pulse, column = np.unravel_index(ours.argmax(), ours.shape)
        count, n = int(COUNTS[column]), min(evidence.n_beats[pulse], MAX_BEATS)
        times, accents = evidence.times[pulse, :n].astype(float), evidence.accents[pulse, :n]
        strengths = bar_lines.downbeat_strengths(self.networks, accents, evidence.periods[pulse])
        positions = bar_positions(strengths, count)
        step = count // _as_counted(count)
        beats = positions % step == 0
        whole = len(hearings) == 1 and n == evidence.n_beats[pulse]  # else only an excerpt's beats are known

        return Estimate(
            count // step,
            tempo=60 / typical_interval(times) / step,
            grouping=bar_lines.grouping(
                accents[beats], strengths[beats], positions[beats] // step, count // step
            ),
            confidence=float(chances[best]),
            runner_up=FAMILIES[second],
            beats=times[beats] if whole else None,
            downbeats=times[positions == 0] if whole else None,
            evidence=lambda: _panels(evidence, candidates, int(pulse), count, step, chances),
        )


def _panels(
    evidence: Evidence, candidates: Array, pulse: int, count: int, step: int, chances: Array
) -> list[Panel]:
    shown = min(max(4 * count + 1, 24), evidence.lags.shape[2], evidence.n_beats[pulse] - 1)
    tracked = [not channel.startswith("clock") for channel in CHANNELS]
    similarity, lags = evidence.lags[pulse, tracked, :shown].mean(axis=0), np.arange(1, shown + 1) / step
    bars = np.arange(count, shown + 1, count) / step
    order = np.argsort(-evidence.periods)
    by_family = network.softmax(candidates, (0, 1)) @ np.eye(len(FAMILIES))[FAMILY_OF]
    rates = 60 / evidence.periods[order]
    return [
        Panel(
            "curve",
            "Similarity of beats",
            similarity,
            lags,
            "Lag (beats)",
            "Mean correlation",
            marks=bars.tolist(),
        ),
        Panel(
            "image",
            "Support at each pulse",
            by_family[order],
            np.array(FAMILIES),
            "Beats per bar",
            "Pulse (per minute)",
            rates,
            "Probability",
        ),
        score_panel(dict(zip(FAMILIES, chances, strict=True)), FAMILIES[chances.argmax()], "Probability"),
    ]
