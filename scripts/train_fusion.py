"""Train `fusion`, save its model in the package, and write results/fusion.

Usage: METREBENCH_DATA=CORPORA python scripts/train_fusion.py WORK_DIR --speech DIR... --other-speech DIR...

It needs ``pip install ".[train]"``, the corpora that the model card names, and 10 GB in WORK_DIR, where
clips are kept so that it can resume. Empty that folder after changing how clips or evidence are made.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from fusion_training import card, clips, scores, studies, table, takes
from fusion_training.fit import Recipe
from joblib import Parallel, delayed

from metrebench.detectors.fusion import model
from metrebench.evaluation.progress import progress
from metrebench.files import write_files

RESULTS = Path(__file__).resolve().parent.parent / "results" / "fusion"


def gather(work: Path, speech: list[Path]) -> table.Table:
    for name in ("audio", "evidence"):
        (work / name).mkdir(parents=True, exist_ok=True)
    chosen = list(takes.all_takes(speech))
    paths = Parallel(-1, return_as="generator")(delayed(clips.prepare)(take, work) for take in chosen)
    return table.load(chosen, list(progress(paths, "Making clips", len(chosen), shown=True)))


def train(data: table.Table) -> tuple[model.Model, pd.DataFrame]:
    """The ensemble, and what each member makes of the test tracks in the fold that it left out."""
    folds = range(takes.N_FOLDS)
    fitted = studies.hold_out(data, [(data.clips.fold == fold).to_numpy() for fold in folds], Recipe())
    tracks = scores.by_track(pd.concat([opinions for _, opinions in fitted]))
    sharpness, prior = scores.calibration(tracks[tracks.fold != takes.SET_ASIDE])
    members = [(fold, weights) for fold, (weights, _) in zip(folds, fitted, strict=True)]
    return model.Model(members, takes.folds(), sharpness, np.array(prior)), tracks


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, metavar="WORK_DIR")
    parser.add_argument("--speech", type=Path, nargs="+", required=True, help="recorded speech to learn from")
    parser.add_argument(
        "--other-speech", type=Path, nargs="+", required=True, help="other speakers, to test on"
    )
    args = parser.parse_args()
    data = gather(args.work, args.speech)
    trained, tracks = train(data)
    write_files(model.PATH.parent, {model.PATH.name: trained.to_bytes()})
    print(f"saved {model.PATH.name}; the studies follow", flush=True)
    corpora, ablation = studies.leave_one_corpus_out(data, trained), studies.ablation(data, trained)
    speech = studies.abstentions(args.other_speech)
    write_files(RESULTS, card.files(data.clips, tracks, trained, corpora, ablation, speech))
    print((RESULTS / "README.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
