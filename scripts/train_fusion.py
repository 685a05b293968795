"""Train `fusion`, save its model in the package, and write results/fusion.

Usage: METREBENCH_DATA=CORPORA python scripts/train_fusion.py WORK_DIR --speech DIR... --other-speech DIR...

It needs ``pip install ".[train]"``, the corpora that the model card names, and 10 GB in WORK_DIR, where
clips are kept so that it can resume. Empty that folder after changing how clips or evidence are made.
"""

import argparse
from pathlib import Path

import numpy as np
from fusion_training import card, clips, scores, studies, table, takes
from fusion_training.fit import Recipe
from joblib import Parallel, delayed

from metrebench.detectors.fusion import model
from metrebench.files import write_files
from metrebench.workers.progress import progress

RESULTS = Path(__file__).resolve().parent.parent / "results" / "fusion"


def gather(work: Path, speech: list[Path]) -> table.Table:
    for name in ("audio", "evidence"):
        (work / name).mkdir(parents=True, exist_ok=True)
    chosen = list(takes.all_takes(speech))
    paths = Parallel(-1, return_as="generator")(delayed(clips.prepare)(take, work) for take in chosen)
    return table.load(chosen, list(progress(paths, "Making clips", len(chosen), shown=True)))


def train(data: table.Table) -> model.Model:
    """One network for each fold, calibrated on unseen tracks outside the fold that is set aside."""
    masks = [(data.clips.fold == fold).to_numpy() for fold in range(takes.N_FOLDS)]
    members = [(fold, weights) for fold, (weights, _) in enumerate(studies.hold_out(data, masks, Recipe()))]
    tracks = studies.out_of_fold(data, members)
    sharpness, prior = scores.calibration(tracks[tracks.fold != takes.SET_ASIDE])
    return model.Model(members, takes.folds(), sharpness, np.array(prior))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, metavar="WORK_DIR")
    parser.add_argument("--speech", type=Path, nargs="+", required=True, help="recorded speech to learn from")
    parser.add_argument(
        "--other-speech", type=Path, nargs="+", required=True, help="other speakers, to test on"
    )
    parser.add_argument(
        "--keep-model", action="store_true", help="only repeat the studies of the saved model"
    )
    args = parser.parse_args()
    data = gather(args.work, args.speech)
    if not args.keep_model:
        write_files(model.PATH.parent, {model.PATH.name: train(data).to_bytes()})
    print(f"{model.PATH.name} is saved; the studies follow", flush=True)
    trained, speech = model.load(), studies.abstentions(args.other_speech)
    tracks = studies.out_of_fold(data, trained.members)
    corpora, ablation = studies.leave_one_corpus_out(data, trained), studies.ablation(data, trained)
    write_files(RESULTS, card.files(data.clips, tracks, trained, corpora, ablation, speech))
    print((RESULTS / "README.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
