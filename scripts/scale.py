"""Time and memory on long recordings and on many tracks, under a memory cap. All of the music is synthetic.

Usage: python scripts/scale.py [--minutes 4 40 120] [--tracks 1000 10000] [--memory-gb 2]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import soundfile
from measuring import two_cores, watch

import metrebench
from metrebench.io.audio import resample
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

COMMAND = [sys.executable, "-m", "metrebench"]


def long_recordings(folder: Path, lengths: list[int], cap: str) -> None:
    song = render(compose(3, 7, duration=240).notes, 240)
    for minutes in lengths:
        with soundfile.SoundFile(folder / "long.wav", "w", song.sr, 1) as file:
            while (missing := minutes * 60 * song.sr - file.tell()) > 0:
                file.write(song.samples[:missing])
        (folder / "long.csv").write_text("path,metre\nlong.wav,7\n")
        for detector in ("bsm_edm", "fusion"):
            report(f"{minutes} minutes, {detector}", folder, detector, "long.csv", cap)


def many_tracks(folder: Path, sizes: list[int], cap: str) -> None:
    """Each track is another 8 s excerpt of one of 100 pieces, so that none is a cache hit."""
    for seed in range(100):
        audio = render(compose(seed, 3 + seed % 2, duration=30).notes, 30)
        soundfile.write(folder / f"{seed}.wav", resample(audio.samples, audio.sr, 11025), 11025)
    for size in sizes:
        rows = (
            f"{i},{i % 100}.wav,{3 + i % 2},{(start := 20 * i / size):.4f},{start + 8:.4f}\n"
            for i in range(size)
        )
        (folder / "many.csv").write_text("id,path,metre,start,end\n" + "".join(rows))
        report(f"{size} tracks, bsm_edm", folder, "bsm_edm", "many.csv", cap)


def report(title: str, folder: Path, detector: str, manifest: str, cap: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        job = [
            f"detector={detector}",
            "dataset=manifest",
            f"dataset.path={manifest}",
            f"cache_dir={cache}",
            cap,
        ]
        used = watch([*COMMAND, *job, "output_dir=out"], cwd=folder)
    statuses = json.dumps(metrebench.load_run(folder / "out").predictions.status.value_counts().to_dict())
    print(f"{title}: {used.seconds:.1f} s, largest process {used.peak_mb:.0f} MB, {statuses}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=int, nargs="*", default=[4, 40, 120])
    parser.add_argument("--tracks", type=int, nargs="*", default=[1000, 10000])
    parser.add_argument("--memory-gb", type=float, default=2.0, help="a worker that passes this is stopped")
    args = parser.parse_args()
    two_cores()
    with tempfile.TemporaryDirectory() as folder:
        long_recordings(Path(folder), args.minutes, f"memory_gb={args.memory_gb}")
        many_tracks(Path(folder), args.tracks, f"memory_gb={args.memory_gb}")


if __name__ == "__main__":
    main()
