"""The whole job: read the music, train, calibrate, save the model and write its card."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from metrebench.detectors.fusion import model
from metrebench.files import write_files
from metrebench.training import ablation, card, corpus, validation
from metrebench.training.fit import BATCH, fit

STEPS = 11400


def retrain(work: Path, results: Path, steps: int, processes: int) -> str:
    """Train in the folder ``work``, from its checkpoint if it has one. Returns the card."""
    with threadpool_limits(1):
        weights = fit(work, steps, processes)
        clips = validation.clips(work)
        heard = [validation.hear_clip(weights, clip) for clip in clips]
        rows = pd.DataFrame(map(validation.score, clips, heard))
        trained = model.Model(weights, validation.best_sharpness(rows))
        write_files(model.PATH.parent, {model.PATH.name: trained.to_bytes()})
        knocked_out = ablation.table(weights, clips, heard)
    pieces = {name: corpus.load(name, work) for name in corpus.READERS}
    text = card.write(trained, steps * BATCH, pieces, rows, knocked_out)
    write_files(results, {"README.md": text})
    return text
