"""Does `detect`'s fixed grid harm the bar lines of recordings, and does it hold through breaks?

Usage: python scripts/measure_grid.py [--tracks 6] [--first-seed 2000] [--synthetic-only] [--write]

The recordings are validation music from the corpora acoustic and excerpts. The six-minute tracks are
synthetic. It takes about half a minute of one core.
"""

import logging
from dataclasses import replace

import numpy as np
from measuring import is_validation, options, publish, table

from metrebench.contract import registry
from metrebench.contract.interface import ask
from metrebench.contract.music import Music, lead_in
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.track import Track
from metrebench.io.values import Notes
from metrebench.metre import Array, Estimate, Hints
from metrebench.postprocess import GRIDS, postprocess
from metrebench.scoring.measures import f_measure
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

TRACK_SECONDS = 360
BREAKS = ((80, 105), (170, 200), (270, 290))  # seconds: silence, a held chord, and an arpeggio out of time
WITHIN_SECONDS = 0.01
NEAR_SECONDS = 0.05  # a note this close to a beat was played on it
PAD, LEAD = 89, 81  # General MIDI programs


def detected(music: Music) -> Estimate | None:
    estimate, _ = ask(registry.find("fusion").build(), music)
    return estimate and estimate.shifted(lead_in(music))


def recording(track: Track) -> tuple[list[float], bool]:
    """The downbeat F-measure under each of `GRIDS`, and whether `auto` found a steady tempo."""
    music, beats = load_music(track, Conditions())
    assert beats and beats.downbeats is not None
    true = beats.downbeats[(beats.downbeats >= 0) & (beats.downbeats < lead_in(music) + music.duration)]
    if (estimate := detected(music)) is None:
        return [0.0] * len(GRIDS), False
    answers = [postprocess(estimate, Hints(), grid) for grid in GRIDS]
    scores = [f_measure(true, np.asarray(answer.downbeats)) for answer in answers]
    return scores, any(section.steady for section in answers[0].sections or ())


def recordings_table() -> str:
    acoustic = datasets.load("acoustic", {"split": "validation"}).tracks
    corpora = {
        "`acoustic`": [track for track in acoustic if track.beats],
        "`excerpts`": [track for track in datasets.load("excerpts").tracks if is_validation(track)],
    }
    results = {name: list(map(recording, tracks)) for name, tracks in corpora.items()}
    results["Both"] = [each for own in results.values() for each in own]
    rows = []
    for name, own in results.items():
        scores = np.array([each for each, _ in own])
        auto, fixed, free = np.nanmean(scores, axis=0)
        steady, worse = sum(each for _, each in own), (scores[:, 0] < scores[:, 2] - 1e-9).sum()
        rows.append(
            [name, str(len(own)), str(steady), *(f"{f:.3f}" for f in (free, auto, fixed)), str(worse)]
        )
    header = ["Validation recordings", "Clips", "Found steady", "`free`", "`auto`", "`fixed`"]
    return table([*header, "Clips that `auto` lowers"], rows)


def with_breaks(notes: Notes) -> Notes:
    """The notes with the band taken out of each of `BREAKS`, and something else put in two of them."""
    band = notes.select(~np.any([(notes.onset >= a) & (notes.onset < b) for a, b in BREAKS], axis=0))
    _, (chord_start, chord_end), (start, end) = BREAKS
    rows: list[tuple[float, ...]] = [
        (chord_start, chord_end - chord_start, pitch, 70, PAD, False) for pitch in (48, 55, 64)
    ]
    rising = start + (end - start) * np.linspace(0, 1, 70, endpoint=False) ** 0.75  # ever faster
    rows += [(time, 0.15, 60 + (0, 4, 7, 12)[n % 4], 80, LEAD, False) for n, time in enumerate(rising)]
    own = list(vars(replace(band, crotchets=None)).values())[:-1]
    joined = Notes(*(np.append(old, new) for old, new in zip(own, zip(*rows, strict=True), strict=True)))
    return joined.select(np.argsort(joined.onset, kind="stable"))


def beat_errors(found: Array, true: Array) -> Array:
    """Seconds by which the found beats are late. At half or double the tempo, only shared beats count."""
    is_slower = np.median(np.diff(found)) > 1.1 * np.median(np.diff(true))
    slower, faster = (found, true) if is_slower else (true, found)
    slower = slower[(slower > faster[0] - 0.05) & (slower < faster[-1] + 0.05)]
    errors = faster[np.abs(slower[:, None] - faster).argmin(axis=1)] - slower
    return -errors if is_slower else errors


def synthetic_row(seed: int) -> list[str]:
    piece = compose(seed, (4, 4, 3)[seed % 3], duration=TRACK_SECONDS, timing="steady")
    true = piece.beats.times
    row = [f"{piece.style}, in {(4, 4, 3)[seed % 3]}", f"{60 * (len(true) - 1) / np.ptp(true):.2f}"]
    onsets = piece.notes.onset
    lateness = onsets - true[np.abs(onsets[:, None] - true).argmin(axis=1)]
    row.append(f"{1000 * np.median(lateness[np.abs(lateness) < NEAR_SECONDS]):+.1f}")
    if (free := detected(Music(render(with_breaks(piece.notes), TRACK_SECONDS)))) is None:
        return [*row, "no answer", "", "", "", ""]
    auto = postprocess(free, Hints())
    free_errors, errors = (beat_errors(np.asarray(each.beats), true) for each in (free, auto))
    within = [f"{np.mean(np.abs(each) <= WITHIN_SECONDS):.0%}" for each in (free_errors, errors)]
    milliseconds = [f"{1000 * each:.1f}" for each in (np.abs(errors).max(), np.ptp(errors))]
    return [*row, f"{auto.tempo:g}" if auto.steady else "not steady", *within, *milliseconds]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--tracks", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=2000, help="the grid was designed on lower seeds")
    parser.add_argument("--synthetic-only", action="store_true")
    args = parser.parse_args()
    logging.getLogger("metrebench").setLevel(logging.ERROR)
    if not args.synthetic_only:
        publish("measurements.md", "recordings", recordings_table())
    header = ["Synthetic track", "True bpm", "Players' lean (ms)", "Found bpm"]
    header += ["Beats within 10 ms, `free`", "And `auto`", "Largest error, `auto` (ms)", "Drift (ms)"]
    seeds = range(args.first_seed, args.first_seed + args.tracks)
    publish("measurements.md", "breaks", table(header, map(synthetic_row, seeds)))


if __name__ == "__main__":
    main()
