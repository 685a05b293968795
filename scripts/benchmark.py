"""Speed, as ratios from one run on the same clips, with one worker and no result cache.

Usage: python scripts/benchmark.py [--dataset gtzan] [--clips 16] [--many 400] [--write]

The floor is decoding, resampling and one STFT, done with librosa. Without a recorded dataset, the clips
are synthetic pieces saved as Vorbis.
"""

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
from measuring import caveat, options, publish, table, two_cores, watch
from threadpoolctl import threadpool_limits

import metrebench
from metrebench.benchmark.plan import limited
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

MADMOM_SCRIPT = """import sys, soundfile
from madmom.audio.signal import Signal
from madmom.features.downbeats import DBNDownBeatTrackingProcessor, RNNDownBeatProcessor
samples, sr = soundfile.read(sys.argv[1], dtype="float32")
heard = RNNDownBeatProcessor()(Signal(samples.mean(axis=1), sample_rate=sr))
print(DBNDownBeatTrackingProcessor(beats_per_bar=[3, 4], fps=100)(heard))"""
COMMAND = [sys.executable, "-m", "metrebench"]
SONG_SECONDS = 240

Row = tuple[str, str]  # what is compared, and the ratio


def clips(dataset: str | None, count: int, folder: Path) -> list[Path]:
    if dataset:
        return [track.source.path for track in limited(datasets.load(dataset), count).tracks]  # type: ignore[attr-defined]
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
    for name in ("bsm_edm", "asm", "fusion"):
        yield f"`{name}` / floor", f"{seconds[name] / seconds['floor']:.1f}"
    others = [seconds[name] / seconds["bsm_edm"] for name in LIKE_EDM]
    yield "The other classic detectors / `bsm_edm`", f"{min(others):.1f} to {max(others):.1f}"
    for name in ("bsm_edm", "fusion") if "madmom" in seconds else ():
        yield f"`madmom` / `{name}`", f"{seconds['madmom'] / seconds[name]:.1f}"


def two_workers(paths: list[Path], count: int, folder: Path) -> Iterator[Row]:
    rows = (f"{i},{paths[i % len(paths)].resolve()},4\n" for i in range(count))
    (folder / "many.csv").write_text("id,path,metre\n" + "".join(rows))
    job = [*COMMAND, "detector=bsm_edm", "dataset=manifest", "dataset.path=many.csv", "cache=false"]
    one, two = (watch([*job, f"n_jobs={n}"], cwd=folder).seconds for n in (1, 2))
    yield f"One worker / two, on {count} clips", f"{one / two:.1f}"


def one_song(folder: Path) -> Iterator[Row]:
    """Whole processes on a synthetic stereo MP3. A first run on a few seconds of it fills the caches."""
    song = folder / "song.mp3"
    audio = render(compose(0, 4, duration=SONG_SECONDS).notes, SONG_SECONDS)
    soundfile.write(song, stereo := audio.samples[:, None] * [1.0, 0.8], audio.sr)
    soundfile.write(opening := folder / "opening.mp3", stereo[: 8 * audio.sr], audio.sr)

    def seconds(*command: str, times: int) -> float:
        watch([*command, str(opening)])
        return statistics.median(watch([*command, str(song)]).seconds for _ in range(times))

    ours = seconds(*COMMAND, "detect", "--no-cache", times=5)
    theirs = {"A librosa script": seconds(sys.executable, "-c", LIBROSA_SCRIPT, times=1)}
    if not registry.missing_package("madmom"):
        theirs["A madmom script"] = seconds(sys.executable, "-c", MADMOM_SCRIPT, times=3)
    for name, taken in theirs.items():
        yield f"{name} / `detect`, on the song", f"{taken / ours:.1f} ({taken:.1f} s / {ours:.1f} s)"


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--dataset", help="a dataset of recordings, such as gtzan")
    parser.add_argument("--clips", type=int, default=16)
    parser.add_argument("--many", type=int, default=400, help="clips on which to compare one worker and two")
    args = parser.parse_args()
    two_cores()
    busy = caveat()
    with tempfile.TemporaryDirectory() as name:
        paths = clips(args.dataset, args.clips, Path(name))
        rows = [*single_worker(paths), *one_song(Path(name)), *two_workers(paths, args.many, Path(name))]
    publish("measurements.md", "ratios", busy + table(("Times", "Ratio"), rows))


if __name__ == "__main__":
    main()
