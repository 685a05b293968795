"""Any dataset of CPJKU/beat_this_annotations, with its published folds and its split.

That repository has one folder for each dataset, which holds ``annotations/beats/NAME.beats`` and, for most,
``8-folds.split`` and ``single.split``. It has no audio, so recordings are paired with beat files by name.
"""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from metrebench.datasets.corpora.catalogue import collection_name
from metrebench.datasets.corpora.file_names import TRACK_NAMES, files_under
from metrebench.errors import InputError
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.scores.reading import SCORE_SUFFIXES
from metrebench.io.text import read_text

log = logging.getLogger("metrebench")

SPLIT_FILES = {"fold": "8-folds.split", "split": "single.split"}
_DEEPEST = 5  # folders that may be joined into a beat file's name, as in drummer1_session1_10_...


def dataset_folder(annotations: Path) -> Path:
    """The folder of one dataset, given that folder or the ``annotations`` or ``beats`` folder inside it."""
    for folder in (annotations, *annotations.parents[:2]):
        if (folder / "annotations" / "beats").is_dir():
            return folder
    inside = sorted(beats.parents[1].name for beats in annotations.glob("*/annotations/beats"))
    if inside:
        raise InputError(
            f"{annotations} holds several datasets; give --annotations one of: {', '.join(inside)}"
        )
    raise InputError(
        f"{annotations} has no folder annotations/beats; give --annotations one dataset's folder "
        "in a clone of CPJKU/beat_this_annotations"
    )


def rows(music: Path, annotations: Path) -> Iterator[dict[str, str | Path]]:
    """A row for each beat file whose recording is under ``music``."""
    folder = dataset_folder(annotations)
    collection = collection_name(folder.name)
    beat_files = files_under(folder / "annotations" / "beats", [".beats"])
    recordings = defaultdict(list)
    files = files_under(music, AUDIO_SUFFIXES | SCORE_SUFFIXES)
    for file in files:
        for name in _recording_names(file, collection):
            recordings[name].append(file)
    listed = {column: _read_split(folder / name) for column, name in SPLIT_FILES.items()}
    unpaired = []
    for beats in beat_files:
        found = next((recordings[name] for name in _beat_names(beats, folder.name) if name in recordings), [])
        if not found:
            unpaired.append(beats.name)
            continue
        cells = {column: values.get(beats.stem, "") for column, values in listed.items() if values}
        genre = {"genre": beats.stem.split("_")[1]} if beats.stem.startswith(("gtzan_", "rwc_")) else {}
        yield {"id": beats.stem, "path": _best(found, beats), "annotation": beats, **cells, **genre}
    if len(unpaired) == len(beat_files):
        example = (
            f"name them as the beat files are, such as {beat_files[0].stem}.wav"
            if beat_files
            else "it is empty"
        )
        raise InputError(f"no recording in {music} goes with a beat file of {folder}; {example}")
    if unpaired:
        log.warning(
            f"{len(unpaired)} of {len(beat_files)} beat files have no recording, such as {unpaired[0]}"
        )


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _recording_names(file: Path, collection: str) -> set[str]:
    """Its name, alone and after each folder above it. Beat This!'s own audio is kept as NAME/track.wav."""
    if file.stem == "track":
        file = file.parent.with_name(file.parent.name + file.suffix)
    parts = [*file.parent.parts, file.stem]
    names = {_letters("".join(parts[-depth:])) for depth in range(1, _DEEPEST + 1)}
    return names | set(_track_name(file, collection))


def _beat_names(beats: Path, dataset: str) -> list[str]:
    """The names that its recording may have, the most exact first."""
    plain = [_letters(beats.stem), _letters(beats.stem.removeprefix(f"{dataset}_"))]
    return plain + _track_name(beats, collection_name(dataset))


def _track_name(file: Path, collection: str) -> list[str]:
    name = TRACK_NAMES[collection](file) if collection in TRACK_NAMES else None
    return [f"track {name}"] if name else []


def _best(files: list[Path], beats: Path) -> Path:
    """Of a track's files in several formats, audio before MIDI, and WAV before other audio."""
    first, *others = sorted(
        files, key=lambda f: (f.suffix.lower() in SCORE_SUFFIXES, f.suffix.lower() != ".wav")
    )
    if rivals := [file for file in others if file.suffix.lower() == first.suffix.lower()]:
        log.warning(f"{beats.name} could go with {first} or {rivals[0]}; using the first")
    return first


def _read_split(file: Path) -> dict[str, str]:
    """Each track's fold or split, from lines of a name, a tab and a value."""
    if not file.is_file():
        return {}
    values = {}
    for number, line in enumerate(read_text(file).split("\n"), 1):
        if len(cells := line.strip().rsplit(None, 1)) == 1:
            raise InputError(f"{file}, line {number}: '{line[:60]}' is not a name and its fold or split")
        if cells:
            values[cells[0]] = cells[1]
    return values
