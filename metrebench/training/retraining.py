"""The whole job: read the music, train twice, calibrate, save the model and write its card."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from metrebench.detectors.fusion import model
from metrebench.files import write_files
from metrebench.training import ablation, card, corpus, soundtracks, validation
from metrebench.training.examples import Supply
from metrebench.training.fit import BATCH, fit

STEPS = (11400, 10600)  # of each round


def retrain(work: Path, results: Path, steps: Sequence[int], processes: int) -> str:
    """Train in the folder ``work``, from its checkpoints if it has any. Returns the card."""
    soundtracks.files()  # any that are missing are named now, and not after the first round
    with threadpool_limits(1):
        first = fit(work / "round-1.pt", Supply(work), steps[0], processes)
        labelled = corpus.load("soundtracks", work, lambda: soundtracks.pieces(first, processes))
        weights = fit(work / "round-2.pt", Supply(work, soundtracks=labelled), steps[1], processes, first)
        clips = validation.clips(work)
        heard = [validation.hear_clip(weights, clip) for clip in clips]
        rows = pd.DataFrame(map(validation.score, clips, heard))
        trained = model.Model(weights, validation.best_sharpness(rows))
        write_files(model.PATH.parent, {model.PATH.name: trained.to_bytes()})
        knocked_out = ablation.table(weights, clips, heard)
    pieces = {name: corpus.load(name, work) for name in corpus.READERS} | {"soundtracks": labelled}
    text = card.write(trained, [each * BATCH for each in steps], pieces, rows, knocked_out)
    write_files(results, {"README.md": text})
    return text
