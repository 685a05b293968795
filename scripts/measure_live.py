"""How soon and how well does `listen` follow music?

Usage: python scripts/measure_live.py [--clips 20] [--changes 16] [--jobs 2] [--write]
       python scripts/measure_live.py --minutes 60 [--write]
       python scripts/measure_live.py --tune

It needs the corpora gtzan, arrangements and makam. --minutes watches the cost of `metrebench listen` on
synthetic music. --tune compares settings on the training music that is held back for validation.
"""

import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import psutil
from joblib import Parallel, delayed
from measuring import is_validation, options, publish, table

from metrebench import Abstain, Listener, Reading
from metrebench.contract import registry
from metrebench.contract.interface import ask
from metrebench.contract.music import Music, lead_in
from metrebench.datasets import registry as datasets
from metrebench.datasets.detector_input import Conditions, load_music
from metrebench.datasets.track import Track
from metrebench.detection.live.listener import SR
from metrebench.detection.live.smoothing import AnswerSmoother, MomentaryEstimate, momentary_estimate
from metrebench.detectors.fusion.live import Follower
from metrebench.io.values import Audio
from metrebench.metre import Array, signature_class
from metrebench.scoring.measures import f_measure
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

CLIP_SECONDS = 30
AFTER_SECONDS = (5, 8, 12, 20, 30)
SIDE_SECONDS = 15  # of one metre, before a change and after it
FOLLOWED_SECONDS = 10
MEMORIES = (10, 12, 14, 20)  # seconds, for --tune


class Trial(NamedTuple):
    """A stream, the class at its end and its bar lines; what `detect` made of it; each second's result."""

    kind: str | None
    downbeats: Array
    change: float | None
    detected: bool
    detect_f: float
    seconds: list[Any]


def class_of(signature: str | None) -> str | None:
    return signature_class(*map(int, signature.split("/"))) if signature else None


def spaced(items: Sequence[Any], count: int) -> list[Any]:
    return [items[i] for i in np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)]


def tracks(corpus: str, split: str) -> list[Track]:
    """The test music, or the validation part of the training music."""
    return [
        track
        for track in datasets.load(corpus, {"split": split}).tracks
        if split == "test" or is_validation(track)
    ]


def steady_clips(corpus: str, split: str, count: int) -> list[tuple[Track, str | None, None]]:
    """Clips spread over the classes, each of which keeps its share. A bare count is read in crotchets."""
    clips = [
        (replace(t, end=min(t.end or np.inf, t.start + CLIP_SECONDS)), kind, None)
        for t in tracks(corpus, split)
        if t.metre and t.beats and (kind := signature_class(*t.metre.signature or (t.metre.count, 4)))
    ]
    return spaced(sorted(clips, key=lambda clip: clip[1]), count)


def changes(split: str) -> Iterator[tuple[Track, str | None, float]]:
    """Each arrangement's first change between classes that both last a while."""
    for track in tracks("arrangements", split):
        if track.metre or not track.beats or track.beats.signatures is None:
            continue
        kinds = [signature_class(*each) for each in track.beats.signatures.tolist()]
        firsts = [i for i, kind in enumerate(kinds) if not i or kind != kinds[i - 1]]
        edges = track.beats.times[[*firsts, -1]]
        for first, before, at, after in zip(firsts[1:], edges, edges[1:], edges[2:], strict=False):
            if min(at - before, after - at) >= SIDE_SECONDS and kinds[first] and kinds[first - 1]:
                start = max(before, at - CLIP_SECONDS)
                yield replace(track, start=start, end=at + SIDE_SECONDS), kinds[first], at - start
                break


def readings(samples: Array) -> list[Reading]:
    return Listener(SR).feed(samples)


def momentary_estimates(samples: Array) -> list[dict[int, MomentaryEstimate | None]]:
    """Each second's estimate under each of `MEMORIES`. Until one is full, it equals a shorter one."""
    followers, seconds = {memory: Follower(memory=memory) for memory in MEMORIES}, []
    for now in range(1, len(samples) // SR + 1):
        estimates: dict[int, MomentaryEstimate | None] = {}
        for memory, follower in followers.items():
            follower.feed(samples[(now - 1) * SR : now * SR])
            try:
                same = [estimate for shorter, estimate in estimates.items() if shorter >= now]
                estimates[memory] = same[0] if same else momentary_estimate(follower.estimate())
            except Abstain:
                estimates[memory] = None
        seconds.append(estimates)
    return seconds


def trial(
    follow: Callable[[Array], list[Any]], track: Track, kind: str | None, change: float | None
) -> Trial:
    music, beats = load_music(track, Conditions())
    assert beats and beats.downbeats is not None
    samples, downbeats = music.audio(SR), beats.downbeats - lead_in(music)
    downbeats = downbeats[downbeats < music.duration]
    estimate, _ = ask(registry.find("fusion").build(), Music(Audio(samples, SR)))
    found = np.zeros(0) if estimate is None or estimate.downbeats is None else estimate.downbeats
    detected = estimate is not None and class_of(estimate.signature) == kind
    at = change and change - lead_in(music)
    return Trial(kind, downbeats, at, detected, f_measure(downbeats, found), follow(samples))


def is_right(each: Trial, second: int) -> bool:
    return class_of(each.seconds[min(second, len(each.seconds)) - 1].signature) == each.kind


def predicted_f(each: Trial) -> float:
    """Each bar line is taken from the last reading before it, as a program that acts on them would."""
    times: list[float] = []
    for reading in each.seconds:
        due = reading.next_downbeat
        if due is not None and due <= reading.time + 1.07 and (not times or due > times[-1] + 0.3):
            times.append(due)
    return f_measure(each.downbeats, np.array(times))


def switches(each: Trial) -> int:
    """How often the signature, or the tempo by more than 12%, changes after the first answer."""
    shown = list(itertools.dropwhile(lambda reading: not reading.signature, each.seconds))
    return sum(
        a.signature != b.signature or bool(a.tempo and abs(np.log(b.tempo / a.tempo)) > 0.12)
        for a, b in itertools.pairwise(shown)
    )


def delay(each: Trial) -> float:
    """Seconds from the change until the new class is shown and stays."""
    right = itertools.takewhile(lambda second: is_right(each, second), range(len(each.seconds), 0, -1))
    return max(min(right, default=np.inf) - (each.change or 0), 0)


def figures(steady: Sequence[Trial]) -> dict[str, Any]:
    detected = [each for each in steady if each.detected]
    return {
        "`detect` right": f"{len(detected)}/{len(steady)}",
        **{f"{n} s": f"{np.mean([is_right(each, n) for each in detected]):.0%}" for n in AFTER_SECONDS},
        "Predicted F": f"{np.nanmean([predicted_f(each) for each in steady]):.2f}",
        "`detect`'s F": f"{np.nanmean([each.detect_f for each in steady]):.2f}",
        "Switches": f"{np.mean([switches(each) for each in steady]):.1f}",
    }


def followed(changing: Sequence[Trial]) -> str:
    delays = np.array([delay(each) for each in changing])
    return f"{(delays <= FOLLOWED_SECONDS).sum()} of {len(delays)}, median {np.median(delays):.1f} s"


def replayed(each: Trial, memory: int, smoother: AnswerSmoother) -> Trial:
    shown = []
    for now, estimates in enumerate(each.seconds, 1):
        held = smoother.update(estimates[memory], now)
        facts = (held.section.signature, held.tempo, held.confidence, held.next_downbeat(now)) if held else ()
        shown.append(Reading(now, *facts))
    return each._replace(seconds=shown)


def tune(steady: list[Trial], changing: list[Trial]) -> None:
    rows = []
    settings = [(0.0, 0.0, 0.0), *itertools.product((0.6, 0.7, 0.8), (0.8, 1.1), (0.3, 0.6, 1.0))]
    for memory, setting in itertools.product(MEMORIES, settings):
        same, other = (
            [replayed(t, memory, AnswerSmoother(*setting)) for t in side] for side in (steady, changing)
        )
        rows.append(
            {"Seconds, settings": f"{memory}, {setting}", **figures(same), "Changes": followed(other)}
        )
    print(table(rows[0], [list(row.values()) for row in rows]))


def cost(minutes: int) -> None:
    songs = [render(compose(seed, count, duration=60).notes, 60) for seed, count in enumerate((4, 7, 3))]
    command = [sys.executable, "-m", "metrebench", "listen", "-", f"--rate={songs[0].sr}", "--format=f32le"]
    with psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        held = []
        for song in itertools.islice(itertools.cycle(songs), minutes):
            process.stdin.write(np.resize(song.samples, 60 * song.sr).tobytes())
            held.append(process.memory_info().rss / 2**20)
        share = sum(process.cpu_times()[:2]) / (60 * minutes)
    said = (
        f"{share:.0%} of one core, and {held[2]:.0f} MB after 3 minutes and {held[-1]:.0f} MB after {minutes}"
    )
    publish("measurements.md", "cost", said)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--clips", type=int, default=20, help="of each corpus")
    parser.add_argument("--changes", type=int, default=16)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--minutes", type=int, choices=range(3, 1000), metavar="N")
    parser.add_argument("--tune", action="store_true")
    args = parser.parse_args()
    if args.minutes:
        return cost(args.minutes)
    split, follow, recorded = (
        ("train", momentary_estimates, "excerpts") if args.tune else ("test", readings, "gtzan")
    )
    sets = {name: steady_clips(name, split, args.clips) for name in (recorded, "arrangements", "makam")}
    parallel = Parallel(args.jobs)
    *steady, changing = (
        parallel(delayed(trial)(follow, *clip) for clip in clips)
        for clips in (*sets.values(), spaced(list(changes(split)), args.changes))
    )
    pooled = [each for trials in steady for each in trials]
    if args.tune:
        return tune(pooled, changing)
    names = [f"`{name}`, {'recorded' if name == recorded else 'rendered'}" for name in sets]
    rows = [{"Music": n, **figures(t)} for n, t in zip([*names, "All"], [*steady, pooled], strict=True)]
    publish("measurements.md", "accuracy", table(rows[0], [list(row.values()) for row in rows]))
    publish("measurements.md", "changes", followed(changing))


if __name__ == "__main__":
    main()
