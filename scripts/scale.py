"""Time and memory on long recordings and on many tracks. All of the music is synthetic.

Usage: python scripts/scale.py [--minutes 4 40 120] [--detector fusion] [--tracks 1000 10000]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import soundfile
from measuring import Usage, two_cores, watch

import metrebench
from metrebench.io.audio import resample
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

COMMAND = [sys.executable, "-m", "metrebench"]


def long_recordings(folder: Path, lengths: list[int], detector: str) -> None:
    song = render(compose(3, 7, duration=240).notes, 240)
    for minutes in lengths:
        with soundfile.SoundFile(folder / "long.wav", "w", song.sr, 1) as file:
            while (missing := minutes * 60 * song.sr - file.tell()) > 0:
                file.write(song.samples[:missing])
        used = watch([*COMMAND, "detect", "--no-cache", "-d", detector, "long.wav"], cwd=folder)
        report(f"{minutes} minutes, {detector}", used, used.output.strip())


def many_tracks(folder: Path, sizes: list[int]) -> None:
    """Each track is another 8 s excerpt of one of 100 pieces, so that none is a cache hit."""
    for seed in range(100 if sizes else 0):
        audio = render(compose(seed, 3 + seed % 2, duration=30).notes, 30)
        soundfile.write(folder / f"{seed}.wav", resample(audio.samples, audio.sr, 11025), 11025)
    for size in sizes:
        rows = (
            f"{i},{i % 100}.wav,{3 + i % 2},{(start := 20 * i / size):.4f},{start + 8:.4f}\n"
            for i in range(size)
        )
        (folder / "many.csv").write_text("id,path,metre,start,end\n" + "".join(rows))
        job = ["detector=bsm_edm", "dataset=manifest", "dataset.path=many.csv", f"cache_dir=cache{size}"]
        used = watch([*COMMAND, *job, "output_dir=out"], cwd=folder)
        statuses = metrebench.load_run(folder / "out").predictions.status.value_counts().to_dict()
        report(f"{size} tracks, bsm_edm", used, json.dumps(statuses))


def report(title: str, used: Usage, result: str) -> None:
    print(f"{title}: {used.seconds:.1f} s, largest process {used.peak_mb:.0f} MB; {result}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=int, nargs="*", default=[4, 40, 120])
    parser.add_argument("--tracks", type=int, nargs="*", default=[1000, 10000])
    parser.add_argument("--detector", default="fusion", help="for the long recordings")
    args = parser.parse_args()
    two_cores()
    with tempfile.TemporaryDirectory() as folder:
        long_recordings(Path(folder), args.minutes, args.detector)
        many_tracks(Path(folder), args.tracks)


if __name__ == "__main__":
    main()
