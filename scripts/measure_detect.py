"""What do hints gain, and how good are the timeline and the click of a detector without its own?

Usage: python scripts/measure_detect.py [--clips 60] [--pieces 8] [--jobs 2] [--write]

Hints and clicks are scored on gtzan's recordings, and the timeline
on synthetic pieces.
"""

import numpy as np
from joblib import Parallel, delayed
from measuring import options, publish, table

from metrebench.contract import registry
from metrebench.contract.interface import ask
from metrebench.contract.music import Music, lead_in
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.selection import limited
from metrebench.datasets.track import Track
from metrebench.detection.hints import guided
from metrebench.detection.timeline import windowed
from metrebench.metre import Hints
from metrebench.postprocess.bar_lines import metronome
from metrebench.scoring.measures import f_measure
from metrebench.synthesis.composer import compose_changes
from metrebench.synthesis.render import render

CLASSIC = "bsm_edm"
FIRST_SEED = 1000  # the timeline's settings were chosen on seeds below this
NEAR_SECONDS = 8.0


def changes(seed: int) -> tuple[int, int, int]:
    """How many changes a piece has, how many of them the windows find, and how many they invent."""
    piece = compose_changes(seed)
    music = Music(render(piece.notes, piece.duration))
    cuts = [each.start + lead_in(music) for each in windowed(music, registry.find(CLASSIC).build())[1:]]
    true = [section.start for section in piece.sections[1:]]
    found = sum(any(abs(cut - time) <= NEAR_SECONDS for cut in cuts) for time in true)
    return len(true), found, len(cuts) - found


def bar_lines(track: Track) -> dict[str, tuple[float, bool]]:
    """For each way of asking: the downbeats' F-measure, and whether the hints were said to disagree."""
    music, beats = load_music(track, Conditions())
    assert beats and beats.downbeats is not None and track.metre and track.tempo
    true = beats.downbeats - lead_in(music)
    true = true[(true >= 0) & (true < music.duration)]
    bpm, signatures = (track.tempo, track.tempo), ((track.metre.count, 4),)
    trials = {
        CLASSIC: (CLASSIC, Hints()),
        "None": ("fusion", Hints()),
        "Tempo": ("fusion", Hints(bpm)),
        "And signature": ("fusion", Hints(bpm, signatures)),
        "And downbeat": ("fusion", Hints(bpm, signatures, float(true[0]))),
        "Tempo 20% fast": ("fusion", Hints((1.2 * track.tempo,) * 2)),
        "7/4": ("fusion", Hints(signatures=((7, 4),))),
    }
    scores = {}
    for label, (name, hints) in trials.items():
        estimate, _ = ask(guided(registry.find(name).build(), hints, name), music)
        found = metronome(music, 0, music.duration, estimate)[1] if estimate else np.zeros(0)
        scores[label] = f_measure(true, found), bool(estimate and estimate.disagreement)
    return scores


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--clips", type=int, default=60)
    parser.add_argument("--pieces", type=int, default=8)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    parallel = Parallel(args.jobs)
    tracks = [track for track in limited(datasets.load("gtzan"), args.clips).tracks if track.metre]
    clips = parallel(map(delayed(bar_lines), tracks))
    means = {label: np.nanmean([clip[label] for clip in clips], axis=0) for label in clips[0]}
    classic, _ = means.pop(CLASSIC)
    rows = [
        ["Downbeat F", *(f"{score:.2f}" for score, _ in means.values())],
        ["Warned", *(f"{warned:.0%}" for _, warned in means.values())],
    ]
    publish("measurements.md", "hints", table([f"{len(clips)} clips", *means], rows))
    counts = parallel(map(delayed(changes), range(FIRST_SEED, FIRST_SEED + args.pieces)))
    true, found, invented = np.reshape(counts, (-1, 3)).sum(axis=0)
    said = (
        f"With `bsm_edm` and bar lines placed by `fusion`, downbeat F on those clips is {classic:.2f}. Its "
        f"timeline finds {found} of {true} synthetic changes within {NEAR_SECONDS:.0f} s, and reports "
        f"{invented} where there is none."
    )
    publish("measurements.md", "others", said)


if __name__ == "__main__":
    main()
