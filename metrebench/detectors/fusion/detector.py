"""`fusion` as a detector. What is slow to import waits until there is music to hear."""

from __future__ import annotations

import hashlib
from pathlib import Path

from metrebench.contract.music import Music, blocks
from metrebench.errors import Abstain, InputError
from metrebench.metre import Estimate, Hints, family

N_FOLDS = 6


def _fingerprint() -> str:
    files = sorted(path for path in Path(__file__).parent.iterdir() if path.suffix in (".py", ".npz"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


class Fusion:
    """Our own detector: the signature, tempo and every bar line, in common and odd metres alike.

    ``fold`` is accepted and has no effect, since no test music is trained on.
    """

    trained_on = ("arrangements:train", "makam:train", "piano:train", "excerpts")
    version = _fingerprint()

    def __init__(self, *, min_confidence: float = 0.0, fold: int | None = None) -> None:
        if not 0 <= min_confidence <= 1:
            raise InputError(f"min_confidence is a probability, from 0 to 1, and cannot be {min_confidence}")
        if fold is not None and fold not in range(N_FOLDS):
            raise InputError(f"there is no fold {fold}; give 0 to {N_FOLDS - 1}, or leave it out")
        self.min_confidence = min_confidence

    def __call__(self, music: Music) -> Estimate:
        return self.guided(music, Hints())

    def guided(self, music: Music, hints: Hints) -> Estimate:
        """The best answer among those that agree with the hints."""
        from metrebench.detectors.fusion import inference, judging, model, spectrograms

        trained, beats = model.load(), music.beats if music.beats_are_annotated else None
        guided, unaided = [], []
        for start, window in inference.windows(blocks(music, spectrograms.SR)):
            judging.require_length(music.duration)
            brisk = start > 0 and not hints  # a hint may need a pulse that the music alone would not
            unaided.append(inference.hear(trained.weights, start, window, beats=beats, brisk=brisk))
            if hints.bpm:
                guided.append(inference.hear(trained.weights, start, window, bpm=hints.bpm))
        estimate = judging.judge(guided or unaided, trained.sharpness, hints, unaided)
        assert estimate.confidence is not None and estimate.signature
        if estimate.confidence < self.min_confidence:
            count = family(int(estimate.signature.split("/")[0]))
            raise Abstain(f"unsure: {count} at {estimate.confidence:.0%}, or else {estimate.runner_up}")
        return estimate
