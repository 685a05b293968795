"""Any dataset of the mirdata library that has beats or a metre, read through mirdata's own loader.

mirdata is an optional extra. Nothing is downloaded: the user's copy and mirdata's index must be there.
"""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterator
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from metrebench.datasets.export_names import file_stems
from metrebench.errors import InputError, unknown
from metrebench.io.annotations import MAX_BPM
from metrebench.io.annotations.positions import count_from_downbeats
from metrebench.metre import parse_metre

log = logging.getLogger("metrebench")

PREFIX = "mirdata:"

# Attributes of mirdata's tracks, best first.
_MUSIC = ("audio_path", "audio_mix_path", "audio_mic_path", "audio_stm_path", "midi_path")
_BEATS = ("beats", "beat", "taala")  # in most datasets, the last is a name and not a list of beats
_METRE = ("meter", "time_signature")
_CYCLES = "sama"  # the first beat of each cycle; such datasets give its length with the tempo
_GROUP = ("artist", "drummer", "player_id", "bandleader", "mtrack_id")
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
    tracks = list(_tracks(dataset))
    rows, beat_files, faults, stems = [], {}, [], file_stems(track_id for track_id, _, _ in tracks)
    for track_id, paths, track in tracks:
        if not paths:
            faults.append(f"{track_id}: mirdata lists no audio for it")
            continue
        path = next((each for each in paths if each.is_file()), paths[0])
        row: Row = {"id": track_id, "path": path, "metre": "", "annotation": ""}
        sections: list[Row] = []
        try:
            if path.is_file():
                row |= {"metre": _metre(track, name), **_facts(track)}
                if text := _beat_file(track, name):
                    row["annotation"] = Path("beats", f"{stems[track_id]}.beats")
                    beat_files[Path(row["annotation"]).as_posix()] = text
                sections = list(_sections(track_id, track)) if name == "saraga_hindustani" else []
        except Exception as error:  # a loader raises whatever its parser does
            faults.append(f"{track_id}: {' '.join(str(error).split()) or type(error).__name__}")
        rows += [row | section for section in sections or [{}]]
    if faults:
        log.warning(f"mirdata could not read {len(faults)} of {len(tracks)} tracks, such as {faults[0]}")
    return rows, beat_files


def _tracks(dataset: Any) -> Iterator[tuple[str, list[Path], Any]]:
    """Each track's id, its music files with the best first, and the object that holds its labels.

    Of a dataset with stems the mixes are taken, or each stem if there is no mix, as in Filosax.
    """

    def music(track: Any) -> list[Path]:
        return [Path(path) for attribute in _MUSIC if (path := _optional(track, attribute))]

    has_stems = _has_labels(dataset._multitrack_class)
    for track_id in dataset.mtrack_ids if has_stems else dataset.track_ids:
        track = dataset.multitrack(track_id) if has_stems else dataset.track(track_id)
        if has_stems and not any(hasattr(track, attribute) for attribute in _MUSIC):
            yield from ((stem, music(dataset.track(stem)), track) for stem in track.track_ids)
        else:
            yield track_id, music(track), track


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
    except KeyError:  # as for simac in mirdata 1.0
        raise InputError(
            f"mirdata's {name} has no index for its default version; add --version sample and --index FILE"
        ) from None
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
    return any(hasattr(track_class, attribute) for attribute in (*_BEATS, *_METRE, _CYCLES))


def _optional(track: Any, attribute: str) -> Any:
    """An attribute that the dataset may lack, or whose table of metadata may be absent."""
    try:
        return getattr(track, attribute, None)
    except Exception:
        return None


def _metre(track: Any, dataset: str) -> str:
    """The dataset's own label, as a manifest's cell. For a tala this is the length of its cycle in beats."""
    label = next((value for name in _METRE if (value := getattr(track, name, None))), None)
    if dataset == "compmusic_carnatic_varnam":
        label = 8  # every piece is in adi tala, and each cycle is annotated in eight
    elif dataset == "saraga_carnatic" and (tempo := track.tempo):
        # Despite its name, beats_per_cycle counts aksharas, the subdivisions of the beat, in most files.
        counts = tempo["beats_per_cycle"], tempo["beats_per_cycle"] / max(tempo["subdivisions"], 1)
        timed = tempo["tempo_bpm"] * tempo["sama_interval"] / 60
        label = max(0, round(min(counts, key=lambda count: abs(count - timed))))
    if not label:
        return ""
    metre = parse_metre(text := re.sub(r"(?<=\d)-(?=\d)", "/", str(label)))
    if metre.signature and metre.subdivision == 3 and hasattr(type(track), "taala"):
        # Ektaal's twelve matras go in pairs. Written as plain 12/8, they would be scored as four beats.
        return f"{'+'.join('2' * (metre.count // 2))}/{metre.signature[1]}"
    return text


def _sections(track_id: str, track: Any) -> Iterator[Row]:
    """An excerpt for each section of a Hindustani performance that has a tala. The alap has none."""
    for number, own in enumerate((track.tempo or {}).values(), 1):
        if own["matras_per_cycle"] > 0:
            # What mirdata calls the duration is the time at which the section ends.
            keys = {"start": "start_time", "end": "duration", "metre": "matras_per_cycle", "bpm": "tempo"}
            cells = {name: f"{max(own[key], 0):.10g}" for name, key in keys.items()}
            yield {"id": f"{track_id}-{number}", **cells}


def _facts(track: Any) -> Row:
    facts = {column: _optional(track, attribute) for column, attribute in _COLUMNS.items()}
    facts["group"] = next((value for name in _GROUP if (value := _optional(track, name))), None)
    found: Row = {column: value.strip() for column, value in facts.items() if isinstance(value, str)}
    if isinstance(tempo := _optional(track, "tempo"), dict):
        tempo = tempo.get("tempo_bpm")
    if isinstance(tempo, Real) and 0 < float(tempo) < MAX_BPM:
        found["bpm"] = f"{tempo:g}"
    return found


def _beat_file(track: Any, dataset: str) -> str:
    """The track's beats as lines of seconds and, if the dataset counts them, the position in the bar."""
    if dataset == "filosax":  # it marks bar lines, and chord changes within the bar
        return "".join(f"{event['time']:.6f}\t1\n" for event in track.beats if event["value"] == 1)
    if (cycles := getattr(track, _CYCLES, None)) is not None:
        return "".join(f"{time:.6f}\t1\n" for time in cycles.times)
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
