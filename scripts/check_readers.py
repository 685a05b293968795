"""Count each score's notes with our readers and with an independent one, and list the files that differ.

    python scripts/check_readers.py FOLDER... [--minutes 10]

MIDI is counted by mido, and the rest by music21, whose corpus the folder `music21` stands for. Their counts
are cached, so a run that stops at its time limit goes on from there. Small files come first.
"""

from __future__ import annotations

import argparse
import gc
import hashlib
import json
import re
import time
import warnings
from collections import Counter
from pathlib import Path

from metrebench.errors import InputError
from metrebench.io.scores.abc import parse_abc
from metrebench.io.scores.reading import SCORE_SUFFIXES, read_score, score_form
from metrebench.locations import cache_dir

# We play ABC's repeats and music21 does not, so ours is given the tune without them.
REPEATS = re.compile(
    r"^P:.*|^([A-Za-z]:(?![|:]).*)|(:*\[?\|[|\]]?:*|::+|(?=\[\d)) *(\[?\d[-,\d]*)?", re.MULTILINE
)


def first_tune(file: Path) -> str:
    return "X:" + re.split(r"(?m)^X:", file.read_text("latin-1"))[:2][-1]


def without_repeats(tune: str) -> str:
    return REPEATS.sub(lambda match: match[1] or ("%" if match[2] is None else "|"), tune)


def cheapest_first(files: list[Path]) -> list[Path]:
    """By size within each format, and the formats in step, so that a short run covers a share of each."""
    places: dict[Path, tuple[float, str]] = {}
    for suffix in {file.suffix for file in files}:
        alike = sorted(
            (file for file in files if file.suffix == suffix), key=lambda file: file.stat().st_size
        )
        places |= {file: (place / len(alike), suffix) for place, file in enumerate(alike)}
    return sorted(files, key=lambda file: places[file])


def peer_count(file: Path, form: str) -> int:
    """Notes that are struck: no grace notes, chord symbols or continuations of ties."""
    if form == "midi":
        import mido

        tracks = mido.MidiFile(file, clip=True).tracks
        return sum(event.type == "note_on" and event.velocity > 0 for track in tracks for event in track)
    from music21 import converter, harmony

    if form == "abc":
        score = converter.parseData(first_tune(file), format="abc")
    else:
        score = converter.parse(file, forceSource=True, storePickle=False)
    count = 0
    for event in score.recurse().notes:
        if not isinstance(event, harmony.Harmony) and not event.duration.isGrace:
            heads = getattr(event, "notes", [event])
            count += sum(head.tie is None or head.tie.type in ("start", "let-ring") for head in heads)
    return count


def verdict(file: Path, form: str, theirs: int | None) -> tuple[str, str]:
    try:
        score = (
            parse_abc(without_repeats(first_tune(file)), file)
            if form == "abc"
            else read_score(file, warn=False)
        )
    except InputError as error:
        return "refused", f"{theirs} notes; {error}"
    ours = len(score.notes)
    detail = f"{ours} against {theirs}; {'; '.join(score.warnings)}"
    if theirs is None:
        return "only we read it", detail
    return ("same", "") if ours == theirs else ("more" if ours > theirs else "fewer", detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--minutes", type=float, default=10, help="of processor time for the other readers")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if Path("music21") in args.folders:
        from music21.common import getCorpusFilePath

        args.folders[args.folders.index(Path("music21"))] = getCorpusFilePath()
    files = [file for folder in args.folders for file in folder.rglob("*") if file.suffix in SCORE_SUFFIXES]
    store = cache_dir() / "peer-note-counts.jsonl"
    store.parent.mkdir(parents=True, exist_ok=True)
    store.touch()
    counts = dict(map(json.loads, store.read_text().splitlines()))
    gc.set_threshold(100_000)  # music21 makes very many objects
    tally: Counter[tuple[str, str]] = Counter()
    left = 60 * args.minutes
    for file in cheapest_first(files):
        form, key = score_form(file) or "", hashlib.sha256(file.read_bytes()).hexdigest()
        if key not in counts and left > 0:
            began = time.process_time()
            try:
                counts[key] = peer_count(file, form)
            except Exception:
                counts[key] = None
            left -= time.process_time() - began
            with store.open("a") as out:
                print(json.dumps([key, counts[key]]), file=out)
        result, detail = verdict(file, form, counts[key]) if key in counts else ("not reached", "")
        tally[form, result] += 1
        if detail:
            print(f"{result}: {'/'.join(file.parts[-3:])}: {detail}", flush=True)
    for (form, result), count in sorted(tally.items()):
        print(f"{form:<10}{result:<20}{count:>6}")


if __name__ == "__main__":
    main()
