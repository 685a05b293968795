"""How good are `detect --timeline`, the downbeats of `detect --click`, and fusion's groupings?

Usage: python scripts/measure_detect.py [--pieces 30]

The pieces are synthetic, from seeds that fusion was not trained on. Downbeats are also scored on gtzan's
recordings and groupings on symbtr's rendered scores if they are here, with networks that never saw them.
"""

import argparse
import functools

import numpy as np
from joblib import Parallel, delayed

from metrebench.answers.bar_lines import metronome
from metrebench.answers.timeline import windowed as timeline
from metrebench.benchmark.one_track import downbeat_f
from metrebench.benchmark.plan import thinned
from metrebench.contract import registry
from metrebench.contract.answer import ask
from metrebench.contract.music import Music, lead_in
from metrebench.datasets import registry as datasets
from metrebench.datasets.listening import Conditions, listen
from metrebench.datasets.track import Track
from metrebench.metre import family
from metrebench.synthesis.composer import compose, compose_changes
from metrebench.synthesis.render import render

FIRST_SEED = 1000  # the timeline's settings were chosen on seeds below this
NEAR_SECONDS = 8.0
USULS = {"turkaksagi": (2, 3), "devrihindi": (3, 2, 2), "devrituran": (2, 2, 3), "aksak": (2, 2, 2, 3)}


def changes(seed: int, *, steady: bool) -> tuple[int, int, int]:
    """How many changes a piece has, how many of them are found, and how many are invented."""
    piece = compose(seed, (3, 4, 5, 7)[seed % 4], duration=90) if steady else compose_changes(seed)
    music = Music(render(piece.notes, piece.duration))
    cuts = [
        section.start + lead_in(music) for section in timeline(music, registry.find("fusion").build())[1:]
    ]
    true = [] if steady else [section.start for section in piece.sections[1:]]
    found = sum(any(abs(cut - time) <= NEAR_SECONDS for cut in cuts) for time in true)
    return len(true), found, len(cuts) - found


def bars(name: str, track: Track) -> tuple[bool, float, tuple[int, ...] | None]:
    """Whether the metre is right, the F-measure of the metronome's downbeats, and the grouping."""
    spec = registry.find(name)
    music, beats = listen(track, Conditions())
    estimate, _ = ask(spec.configured(spec.held_out.get(track.group or track.id, {})).build(), music)
    if not (estimate and track.metre and beats and beats.downbeats is not None):
        return False, 0.0, None
    downbeats = metronome(music, 0, music.duration, estimate)[1]
    right = family(estimate.beats_per_bar) == family(track.metre.count)
    return right, downbeat_f(music, beats.downbeats, downbeats), estimate.grouping


def true_grouping(track: Track) -> tuple[int, ...] | None:
    """In twos and threes: the composer's, or that of the usul which a makam score's name gives."""
    if track.metre and track.metre.grouping and track.metre.count % 2 and track.metre.count > 3:
        return tuple(part for group in track.metre.grouping for part in ((2, 2) if group == 4 else (group,)))
    return next((groups for usul, groups in USULS.items() if f"-{usul}-" in track.id), None)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--pieces", type=int, default=30, help="of each kind, for the timeline")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().pieces)
    parallel = Parallel(-1)
    for steady in (False, True):
        counts = np.array(
            parallel(delayed(functools.partial(changes, steady=steady))(seed) for seed in seeds)
        )
        true, found, invented = counts.sum(axis=0)
        kind = "steady 90 s pieces" if steady else "pieces with changes"
        print(
            f"timeline, {len(seeds)} {kind}: found {found} of {true}, invented {invented} in "
            f"{(counts[:, 2] > 0).sum()}"
        )
    trials = [("fusion", "common"), ("fusion", "complex"), ("bsm_edm", "common"), ("bsm_edm", "complex")]
    for name, dataset in [*trials, ("fusion", "gtzan"), ("fusion", "symbtr")]:
        if not datasets.is_available(dataset):
            continue
        tracks = thinned(datasets.load(dataset), 60 if dataset == "common" else None).tracks
        right, scores, groupings = zip(*parallel(delayed(bars)(name, track) for track in tracks), strict=True)
        when_right = np.mean(scores, where=np.array(right))
        print(
            f"downbeats, {name} on {len(tracks)} of {dataset}: F {np.mean(scores):.2f}; {when_right:.2f} "
            "if the metre is right"
        )
        pairs = [
            (told, truth)
            for told, track in zip(groupings, tracks, strict=True)
            if (truth := true_grouping(track))
        ]
        if pairs and name == "fusion":
            given, same = (
                sum(told is not None for told, _ in pairs),
                sum(told == truth for told, truth in pairs),
            )
            print(f"groupings, {len(pairs)} of {dataset}: given for {given}, right for {same}")


if __name__ == "__main__":
    main()
