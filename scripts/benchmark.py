"""Speed, as ratios from one run on the same clips, with one worker and no result cache.

Usage: python scripts/benchmark.py [--dataset gtzan] [--clips 24]

The floor is decoding, resampling and one STFT, done with librosa. Without a recorded dataset, the clips
are synthetic pieces saved as Vorbis.
"""

import argparse
import functools
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import librosa
import soundfile
from measuring import two_cores, watch
from tabulate import tabulate
from threadpoolctl import threadpool_limits

import metrebench
from metrebench.benchmark.plan import thinned
from metrebench.contract import registry
from metrebench.contract.music import Music
from metrebench.datasets import registry as datasets
from metrebench.io.audio import read_audio, resample
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

LIKE_EDM = ("bsm_cosine", "bsm_kl", "acf", "ioi", "groove", "periodicity", "band_dft")
LIBROSA_SCRIPT = (
    "import sys, librosa; y, sr = librosa.load(sys.argv[1]); print(librosa.beat.beat_track(y=y, sr=sr))"
)

Row = tuple[str, float, str, float]  # what, its ratio, "at most" or "at least", and the target


def clips(dataset: str | None, count: int, folder: Path) -> list[Path]:
    if dataset:
        return [track.source.path for track in thinned(datasets.load(dataset), count).tracks]  # type: ignore[attr-defined]
    for seed in range(count):
        audio = render(compose(seed, 4, duration=30).notes, 30)
        soundfile.write(folder / f"{seed}.ogg", resample(audio.samples, audio.sr, 22050), 22050)
    return sorted(folder.glob("*.ogg"))


def floor(path: Path) -> None:
    librosa.stft(librosa.load(path, sr=11025)[0], n_fft=256, hop_length=128)


def answer(detect: Callable[[Music], object], path: Path) -> None:
    with suppress(metrebench.Abstain):
        detect(Music(read_audio(path)))


def single_worker(paths: list[Path]) -> Iterator[Row]:
    names = [
        name
        for name in ("bsm_edm", *LIKE_EDM, "asm", "fusion", "madmom")
        if not registry.missing_package(name)
    ]
    work = {"floor": floor} | {name: functools.partial(answer, registry.find(name).build()) for name in names}
    seconds = dict.fromkeys(work, 0.0)
    with threadpool_limits(1):
        for i, path in enumerate([paths[0], *paths]):  # the first pass loads code and models
            for name, function in work.items():
                began = time.perf_counter()
                function(path)
                seconds[name] += (time.perf_counter() - began) * (i > 0)
    print("mean ms a clip:", ", ".join(f"{name} {1000 * s / len(paths):.0f}" for name, s in seconds.items()))
    yield "bsm_edm / floor", seconds["bsm_edm"] / seconds["floor"], "at most", 2
    for name in LIKE_EDM:
        yield f"{name} / bsm_edm", seconds[name] / seconds["bsm_edm"], "at most", 2
    yield "asm / floor", seconds["asm"] / seconds["floor"], "at most", 8
    if "madmom" in seconds:
        yield "madmom / bsm_edm", seconds["madmom"] / seconds["bsm_edm"], "at least", 30
        yield "madmom / fusion", seconds["madmom"] / seconds["fusion"], "at least", 5


def whole_processes(paths: list[Path], folder: Path) -> Iterator[Row]:
    command = [sys.executable, "-m", "metrebench"]
    rows = (f"{i},{paths[i % len(paths)].resolve()},4\n" for i in range(1000))
    (folder / "many.csv").write_text("id,path,metre\n" + "".join(rows))
    job = [*command, "detector=bsm_edm", "dataset=manifest", "dataset.path=many.csv", "cache=false"]
    one, two = (watch([*job, f"n_jobs={n}"], cwd=folder).seconds for n in (1, 2))
    yield "one worker / two, whole process, 1,000 clips", one / two, "at least", 1.7

    song = folder / "song.mp3"
    audio = render(compose(0, 7, duration=210).notes, 210)
    soundfile.write(song, audio.samples, audio.sr)
    rivals = (
        [*command, "detect", "--no-cache", str(song)],
        [sys.executable, "-c", LIBROSA_SCRIPT, str(song)],
    )
    ours, theirs = (statistics.median([watch(each).seconds for _ in range(4)][1:]) for each in rivals)
    print(f"seconds for a 3.5-minute synthetic song: detect {ours:.2f}, librosa script {theirs:.2f}")
    yield "detect / librosa script, whole process", ours / theirs, "at most", 1


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--dataset", help="a dataset of recordings, such as gtzan")
    parser.add_argument("--clips", type=int, default=24)
    args = parser.parse_args()
    two_cores()
    with tempfile.TemporaryDirectory() as name:
        paths = clips(args.dataset, args.clips, Path(name))
        rows = [*single_worker(paths), *whole_processes(paths, Path(name))]
    table = [
        (
            what,
            f"{ratio:.2f}",
            f"{bound} {target:g}",
            "yes" if (ratio <= target) == (bound == "at most") else "no",
        )
        for what, ratio, bound, target in rows
    ]
    print(tabulate(table, ("Ratio", "Measured", "Target", "Met"), "github", disable_numparse=True))


if __name__ == "__main__":
    main()
