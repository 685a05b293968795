"""Any dataset of the mirdata library that has beats or a metre, read through mirdata's own loader.

mirdata is an optional extra. Nothing is downloaded: the user's copy and mirdata's index must be there.
"""

from __future__ import annotations

import json
import logging
import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.datasets.export_names import file_stems
from metrebench.errors import InputError, unknown
from metrebench.io.annotations.positions import count_from_downbeats
from metrebench.metre import parse_metre

log = logging.getLogger("metrebench")

PREFIX = "mirdata:"

# Attributes of mirdata's tracks, best first.
_MUSIC = ("audio_path", "audio_mix_path", "audio_mic_path", "audio_stm_path", "midi_path")
_BEATS = ("beats", "beat")
_METRE = ("meter", "time_signature")
_CYCLES = ("sama",)  # the first beat of each cycle; such datasets give its length with the tempo
_GROUP = ("artist", "drummer", "player_id")
_COLUMNS = {"split": "split", "genre": "genre", "style": "style", "tala": "taala", "laya": "laya"}

Row = dict[str, str | Path]


def read(
    name: str, music: Path, *, index: Path | None = None, version: str | None = None
) -> tuple[list[Row], dict[str, str]]:
    """The manifest's rows, and the text of the beat files that they name, by relative path.

    Args:
        name: mirdata's name for the dataset, such as ``compmusic_carnatic_rhythm``.
        music: The dataset's folder, which mirdata calls ``data_home``.
        index: mirdata's index of the dataset, if it is not where mirdata downloads it to.
        version: One of mirdata's versions of the dataset. By default, its default.
    """
    dataset = _dataset(name, music, index, version)
    is_mix = _has_labels(dataset._multitrack_class)  # where it has stems, these are the whole mixes
    ids, load = (dataset.mtrack_ids, dataset.multitrack) if is_mix else (dataset.track_ids, dataset.track)
    rows, beat_files, faults, stems = [], {}, [], file_stems(ids)
    for track_id in ids:
        track = load(track_id)
        paths = [Path(path) for attribute in _MUSIC if (path := _optional(track, attribute))]
        if not paths:
            faults.append(f"{track_id}: mirdata lists no audio for it")
            continue
        row: Row = {
            "id": track_id,
            "path": next((p for p in paths if p.is_file()), paths[0]),
            "metre": "",
            "annotation": "",
        }
        try:
            if Path(row["path"]).is_file():
                row |= {"metre": _metre(track), **_facts(track)}
                if text := _beat_file(track, name):
                    row["annotation"] = Path("beats", f"{stems[track_id]}.beats")
                    beat_files[Path(row["annotation"]).as_posix()] = text
        except Exception as error:  # a loader raises whatever its parser does
            faults.append(f"{track_id}: {' '.join(str(error).split()) or type(error).__name__}")
        rows.append(row)
    if faults:
        log.warning(f"mirdata could not read {len(faults)} of {len(ids)} tracks, such as {faults[0]}")
    return rows, beat_files


def _dataset(name: str, music: Path, index: Path | None, version: str | None) -> Any:
    logging.getLogger().addHandler(
        guard := logging.NullHandler()
    )  # or mirdata would print each warning again
    try:
        import mirdata
        import mirdata.core
    except ImportError:
        raise InputError(
            'importing through mirdata needs that package; run pip install ".[mirdata]" in the clone'
        ) from None
    finally:
        logging.getLogger().removeHandler(guard)
    if name not in mirdata.list_datasets():
        raise unknown("mirdata dataset", name, mirdata.list_datasets())
    try:
        dataset = mirdata.initialize(name, data_home=str(music), version=version or "default")
    except ImportError as error:
        raise InputError(
            f"mirdata's {name} needs more packages; run pip install 'mirdata[{name}]' ({error})"
        ) from None
    except ValueError as error:
        raise InputError(f"mirdata's {name}: {error}") from None
    if not _has_labels(dataset._track_class) and not _has_labels(dataset._multitrack_class):
        raise InputError(f"mirdata's {name} has no beats and no metre, so there is nothing to score against")
    beside = music / Path(dataset.index_path).name
    file = index or (beside if beside.is_file() else Path(dataset.index_path))
    if not file.is_file():
        if index:
            raise InputError(f"the index {index} is not a file; check the path")
        options = f", version='{version}'" if version else ""
        raise InputError(
            f"mirdata's index of {name} is not at {file}; download it with python -c \"import mirdata; "
            f"mirdata.initialize('{name}'{options}).download(['index'])\", or give a copy with --index FILE"
        )
    try:
        is_index = isinstance(json.loads(file.read_bytes())["tracks"], dict)
    except (OSError, ValueError, KeyError, TypeError):
        is_index = False
    if not is_index:
        raise InputError(f"{file} is not one of mirdata's indexes; download it again")
    dataset.index_path = str(file)
    try:
        for track_id in dataset.track_ids[:1]:
            dataset.track(track_id)
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{file} is not an index of {name}; give that dataset's own") from None
    except OSError as error:
        raise InputError(f"mirdata cannot read {name} in {music} ({error}); check the folder") from None
    return dataset


def _has_labels(track_class: type | None) -> bool:
    return any(hasattr(track_class, attribute) for attribute in (*_BEATS, *_METRE, *_CYCLES))


def _optional(track: Any, attribute: str) -> Any:
    """An attribute that the dataset may lack, or whose table of metadata may be absent."""
    try:
        return getattr(track, attribute, None)
    except Exception:
        return None


def _metre(track: Any) -> str:
    """The dataset's own label, as a manifest's cell. For a tala this is the length of its cycle."""
    label = next((value for name in _METRE if (value := getattr(track, name, None))), None)
    if label is None and isinstance(tempo := _optional(track, "tempo"), dict):
        label = tempo.get("beats_per_cycle")
    if not label:
        return ""
    metre = parse_metre(text := re.sub(r"(?<=\d)-(?=\d)", "/", str(label)))
    if metre.signature and metre.subdivision == 3 and hasattr(type(track), "taala"):
        # Ektaal's twelve matras go in pairs. Written as plain 12/8, they would be scored as four beats.
        return f"{'+'.join('2' * (metre.count // 2))}/{metre.signature[1]}"
    return text


def _facts(track: Any) -> Row:
    facts = {column: _optional(track, attribute) for column, attribute in _COLUMNS.items()}
    facts["group"] = next((value for name in _GROUP if (value := _optional(track, name))), None)
    found: Row = {column: value.strip() for column, value in facts.items() if isinstance(value, str)}
    if isinstance(tempo := _optional(track, "tempo"), Real) and 0 < float(tempo) < 2000:
        found["bpm"] = f"{tempo:g}"
    return found


def _beat_file(track: Any, dataset: str) -> str:
    """The track's beats as lines of seconds and, if the dataset counts them, the position in the bar."""
    beats: Any = next((value for name in _BEATS if (value := getattr(track, name, None)) is not None), None)
    if getattr(beats, "time_unit", None) != "s":
        return ""
    if dataset == "groove_midi" and not track.time_signature.endswith("-4"):
        return ""  # mirdata gives the dotted beats of 6/8, but numbers them from 1 to 6
    positions = beats.positions if beats.position_unit == "bar_index" else None
    if positions is None or not np.any(positions):
        return "".join(f"{time:.6f}\n" for time in beats.times)
    if not np.all(positions):  # 0 is mirdata's mark for a beat that is outside a full bar
        positions = count_from_downbeats([position == 1 for position in positions])
    return "".join(f"{time:.6f}\t{int(place)}\n" for time, place in zip(beats.times, positions, strict=True))
