"""The detector `fusion`: its parameters, and the four steps of its method."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from metrebench.contract.music import Music, blocks, original_seconds
from metrebench.detectors.fusion import decoder, edges, inference, model_folder, onset_fit, path_to_estimate
from metrebench.detectors.fusion.bar_types import BAR_LENGTHS, DEFAULT_TYPES
from metrebench.detectors.fusion.confidence import CONFIDENCES, class_log_probabilities, with_limits
from metrebench.detectors.fusion.config import DEFAULT_CONFIG, DecoderConfig
from metrebench.detectors.fusion.hints import decode_with_hints, hinted_types, with_doubts
from metrebench.detectors.fusion.inference import NO_HINTS, WindowOutput
from metrebench.detectors.fusion.loops import loop_estimate
from metrebench.detectors.fusion.metrical_level import at_one_level
from metrebench.detectors.fusion.model_folder import Calibration
from metrebench.detectors.fusion.plots import panels
from metrebench.detectors.fusion.spectrograms import SR, Spectrograms
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, Hints, TimeSignature, typical_interval

# Raise this with any change to the code or to `config` that can alter an answer. It is part of the cache key.
METHOD_VERSION = 3

SHORTEST_SECONDS = 3.0
N_FOLDS = 6  # the values that the parameter ``fold`` accepts


class Fusion:
    """Our own detector: the signature, tempo and every bar line, in common and odd metres alike.

    Args:
        model: a folder that ``metrebench train`` wrote. None is the packaged model.
        min_confidence: abstain if the probability of the answer's family is below this.
        fold: accepted, and has no effect.

    >>> metrebench.detect("song.mp3", params={"model": "my_model"})  # doctest: +SKIP
    """

    version = METHOD_VERSION

    def __init__(
        self, *, min_confidence: float = 0.0, fold: int | None = None, model: str | None = None
    ) -> None:
        if not 0 <= min_confidence <= 1:
            raise InputError(f"min_confidence is a probability, from 0 to 1, and cannot be {min_confidence}")
        if fold is not None and fold not in range(N_FOLDS):
            raise InputError(f"there is no fold {fold}; give 0 to {N_FOLDS - 1}, or leave it out")
        self.min_confidence, self.model = min_confidence, model_folder.load(model)

    @classmethod
    def model_facts(cls, *, model: str | None = None, **_: object) -> dict[str, Any]:
        """What the cache key and the mark for training music need to know, from the model's folder."""
        loaded = model_folder.load(model)
        version = f"{METHOD_VERSION}-{loaded.checksum[:12]}"
        return {"version": version, "trained_on": loaded.trained_on, "training_music": loaded.training_music}

    def __call__(self, music: Music) -> Estimate:
        return self.guided(music, NO_HINTS)

    def guided(self, music: Music, hints: Hints) -> Estimate:
        """The best answer among those that agree with the hints."""
        hinted_types(hints)  # refuses a signature that cannot be counted, before any work is done
        estimate = self._of_a_loop(music, hints) if 0 < music.duration < SHORTEST_SECONDS else None
        if estimate is None:
            beats = music.beats if music.beats_are_annotated else None
            spectrograms = inference.analysed(blocks(music, SR))  # step 1: features
            outputs = inference.infer(self.model, spectrograms, hints, beats=beats)  # step 2: the networks
            require_length(music.duration)
            estimate = estimate_from(outputs, self.model.calibration, hints)  # steps 3 and 4
        assert estimate.confidence is not None and estimate.signature
        if estimate.confidence < self.min_confidence:
            count = TimeSignature.parse(estimate.signature).family
            raise Abstain(f"unsure: {count} at {estimate.confidence:.0%}, or else {estimate.runner_up}")
        return estimate

    def _of_a_loop(self, music: Music, hints: Hints) -> Estimate | None:
        def estimate_of(repeated: Spectrograms) -> Estimate:
            return estimate_from(
                inference.infer(self.model, [repeated], hints), self.model.calibration, hints
            )

        with suppress(Abstain):
            return loop_estimate(music.audio(SR), original_seconds(music), estimate_of)
        return None


def estimate_from(
    outputs: Sequence[WindowOutput],
    calibration: Calibration,
    hints: Hints = NO_HINTS,
    config: DecoderConfig = DEFAULT_CONFIG,
) -> Estimate:
    """Decode the networks' outputs (step 3) and post-process the path (step 4). May raise `Abstain`."""

    def described(path: decoder.BeatPath, hints: Hints) -> tuple[Estimate, Array]:
        class_logs = class_log_probabilities(outputs, path, config)
        found, classes = path_to_estimate.to_estimate(
            path, class_logs, outputs[-1].end, calibration, hints, config
        )
        share = onset_fit.share_that_fits(path, decoder.all_onsets(outputs), config)
        limits = {name: share * getattr(found, name) for name in CONFIDENCES}
        return (with_limits(found, limits) if share < 1 else found), classes

    unaided = decode_unaided(outputs, config)
    if (path := decode_with_hints(outputs, unaided, hints, config) if hints else unaided) is None:
        raise _no_metre(outputs)
    if hints and not hints.bpm and hints.signatures in ((), ((4, 4),)):
        path = onset_fit.on_its_semiquavers(path, decoder.all_onsets(outputs), config)
    estimate, classes = described(path, hints)
    if hints and unaided is None:
        estimate = replace(estimate, disagreement=f"without hints there is {_no_metre(outputs)}")
    elif hints and unaided is not None:
        estimate = with_doubts(estimate, hints, *described(unaided, NO_HINTS), unaided, config)
    return replace(estimate, evidence=lambda: panels(outputs, estimate, classes))


def decode_unaided(
    outputs: Sequence[WindowOutput], config: DecoderConfig = DEFAULT_CONFIG
) -> decoder.BeatPath | None:
    """The best path when nothing is known of the piece, or None if it has no metre."""
    lattice = decoder.build_lattice(outputs, config)
    lattice = lattice and decoder.restricted(lattice, DEFAULT_TYPES)
    if (path := lattice and decoder.decode(lattice, config)) is None:
        return None
    onsets = decoder.all_onsets(outputs)
    path = edges.trimmed(path, onsets, outputs[-1].end, config)
    return at_one_level(onset_fit.on_its_semiquavers(path, onsets, config), config)


def require_length(seconds: float) -> None:
    """Raise `Abstain` if this much sound is too little to hold two bars."""
    if seconds < SHORTEST_SECONDS:
        raise Abstain(f"too short: {seconds:.1f} s of sound, and {SHORTEST_SECONDS:.0f} s are needed")


def _no_metre(outputs: Sequence[WindowOutput]) -> Abstain:
    """The reason for giving no answer, which depends on whether most windows at least have a beat."""
    best = [max(each.candidates, key=lambda one: one.counted.mean()) for each in outputs if each.candidates]
    counted = [np.diff(each.times) for each in best if np.exp(each.counted).mean() > 0.5]
    if len(counted) > len(outputs) / 2:
        bpm = 60 / typical_interval(np.concatenate(counted))
        return Abstain(
            f"no metre: the beats, at {bpm:.0f} bpm, are all alike, or a bar has over {BAR_LENGTHS[-1]}"
        )
    return Abstain(
        "no steady pulse: this sounds like speech, steady noise, a steady tone, or notes in free time"
    )
