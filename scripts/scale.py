"""Time and memory on long recordings and on many tracks. All of the music is synthetic.

Usage: python scripts/scale.py [--fusion 4 40 120] [--bsm_edm 4 40] [--tracks 500 5000] [--write]
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import soundfile
from measuring import Usage, caveat, options, publish, table, two_cores, watch

import metrebench
from metrebench.io.audio import resample
from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

COMMAND = [sys.executable, "-m", "metrebench"]
PIECES = 10


def long_recordings(folder: Path, lengths: list[int], detector: str) -> Iterator[Usage]:
    song = render(compose(3, 7, duration=240).notes, 240)
    for minutes in lengths:
        with soundfile.SoundFile(folder / "long.wav", "w", song.sr, 1) as file:
            while (missing := minutes * 60 * song.sr - file.tell()) > 0:
                file.write(song.samples[:missing])
        used = watch([*COMMAND, "detect", "--no-cache", "-d", detector, "long.wav"], cwd=folder)
        if " bpm" not in used.output:
            raise SystemExit(f"no answer for {minutes} minutes: {used.output}")
        yield used


def many_tracks(folder: Path, sizes: list[int]) -> Iterator[Usage]:
    """Each track is another 8 s excerpt of one of a few pieces, so that none is a cache hit."""
    for seed in range(PIECES):
        audio = render(compose(seed, 3 + seed % 2, duration=30).notes, 30)
        soundfile.write(folder / f"{seed}.wav", resample(audio.samples, audio.sr, 11025), 11025)
    for size in sizes:
        rows = (
            f"{i},{i % PIECES}.wav,{3 + i % 2},{(start := 20 * i / size):.4f},{start + 8:.4f}\n"
            for i in range(size)
        )
        (folder / "many.csv").write_text("id,path,metre,start,end\n" + "".join(rows))
        job = ["detector=bsm_edm", "dataset=manifest", "dataset.path=many.csv", f"cache_dir=cache{size}"]
        used = watch([*COMMAND, *job, "output_dir=out"], cwd=folder)
        if metrebench.load_run(folder / "out").predictions.status.isin(["error", "timeout"]).any():
            raise SystemExit(f"some of {size} tracks failed: {used.output}")
        yield used


def row(work: str, sizes: list[int], runs: Iterator[Usage]) -> list[str]:
    columns = zip(
        *((n, each.seconds, each.peak_mb) for n, each in zip(sizes, runs, strict=True)), strict=True
    )
    return [work, *(", ".join(f"{value:.0f}" for value in column) for column in columns)]


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--fusion", type=int, nargs="+", default=[4, 40, 120], metavar="MINUTES")
    parser.add_argument("--bsm_edm", type=int, nargs="+", default=[4, 40], metavar="MINUTES")
    parser.add_argument("--tracks", type=int, nargs="+", default=[500, 5000])
    args = parser.parse_args()
    two_cores()
    busy = caveat()
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            row(f"`{name}`, minutes of one file", lengths, long_recordings(Path(folder), lengths, name))
            for name, lengths in (("fusion", args.fusion), ("bsm_edm", args.bsm_edm))
        ]
        rows.append(row("`bsm_edm`, tracks of 8 s", args.tracks, many_tracks(Path(folder), args.tracks)))
    publish("measurements.md", "scale", busy + table(("Work", "Sizes", "Seconds", "MB"), rows))


if __name__ == "__main__":
    main()
