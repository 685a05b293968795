"""Write a dataset as audio files, beat files and a manifest, for systems that cannot be plugins.

The audio is what detectors hear, whether recorded, rendered or synthetic. The silence that was cut from its
start is put back, so that a time in an exported file is the same time in the original. An excerpt that begins
later in its file is exported from its own start, under a name that tells ``score`` to add that start.
"""

from __future__ import annotations

import io
import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from metrebench.contract.music import lead_in
from metrebench.datasets.corpora.file_names import files_under
from metrebench.datasets.detector_input import Conditions, load_music, with_lead_in
from metrebench.datasets.examples import EARLY_SECONDS, check_sample_rate, heard_beats
from metrebench.datasets.export_names import EXCERPT, file_stems
from metrebench.datasets.manifest.columns import MIXED, manifest_text
from metrebench.datasets.selection import has_times, is_scored
from metrebench.datasets.track import Dataset, Track
from metrebench.errors import InputError
from metrebench.files import WritePolicy, check_outputs, write_outputs
from metrebench.files.record import FolderRecord
from metrebench.io.audio import AUDIO_SUFFIXES
from metrebench.io.values import Audio
from metrebench.metre import Metre
from metrebench.workers.progress import progress

log = logging.getLogger("metrebench")

MANIFEST = "manifest.csv"

_DERIVED_COLUMNS = ("flags", "other_bars")  # loading the exported manifest derives them again


@dataclass(frozen=True)
class ExportOptions:
    """How the audio is written.

    Attributes:
        sr: The sample rate in Hz. None keeps that of each recording, and 44,100 for rendered music.
        audio_format: ``wav`` holds the samples exactly, as 32-bit floats. ``flac`` rounds them to 24 bits.
        sound_font: An .sf2 file to render scores with.
        force: Whether to replace files that are not unedited exports of the same selection.
    """

    sr: int | None = None
    audio_format: str = "wav"
    sound_font: str | None = None
    force: bool = False


def export(dataset: Dataset, folder: Path, options: ExportOptions, *, selection: str = "") -> tuple[int, int]:
    """Write the dataset's labelled tracks into ``folder``, and count those written and those that failed.

    ``selection`` describes the split or fold, so that the export of one does not replace that of another.
    """
    if options.sr is not None:
        check_sample_rate(options.sr)
    conditions = Conditions(sound_font=options.sound_font)
    conditions.check_resources()
    tracks = [track for track in dataset.tracks if is_scored(track)]
    if not tracks:
        raise InputError(
            f"dataset {dataset.name} has no track with a metre, beats or a tempo; add labels to its manifest"
        )
    stems = file_stems(track.id for track in tracks)
    stems |= {track.id: stems[track.id] + EXCERPT for track in tracks if track.start}
    files = {track.id: _file_names(track, stems[track.id], options) for track in tracks}
    policy = WritePolicy([*dataset.files, *filter(None, [options.sound_font])], options.force)
    source = f"{dataset.name} {selection}".strip()
    check_outputs(
        folder, [MANIFEST, *(n for names in files.values() for n in names.values())], policy, source=source
    )

    rows = []
    for track in progress(tracks, "Exporting", len(tracks), shown=True, delay=1):
        try:
            row, contents = _exported(track, dataset, files[track.id], conditions, options)
        except InputError as error:
            log.warning("skipping %s: %s", track.id, error)
            continue
        write_outputs(folder, contents, policy, source=source)
        rows.append({"id": stems[track.id], **row})
    if not rows:
        raise InputError(f"none of the music of {dataset.name} could be read, so nothing was exported")
    write_outputs(folder, {MANIFEST: manifest_text(rows)}, policy, source=source)
    _remove_earlier_exports(folder, {str(row[key]) for row in rows for key in ("path", "annotation")}, policy)
    return len(rows), len(tracks) - len(rows)


def _remove_earlier_exports(folder: Path, current: set[str], policy: WritePolicy) -> None:
    """Remove the unedited files of the export whose manifest was just replaced, and warn of any other audio.

    A loop over the folder would otherwise take them for tracks of this export.
    """
    for part in ("audio", "beats"):
        record, by_source = FolderRecord(folder / part), defaultdict(list)
        for name in record.names():
            if str(Path(part, name)) not in current and (entry := record.get(name)) and not entry.fingerprint:
                by_source[entry.source].append(f"{part}/{name}")
        for source, names in by_source.items():
            write_outputs(folder, {}, policy, source=source, remove=names)
    audio = files_under(folder / "audio", AUDIO_SUFFIXES)
    if others := [file for file in audio if str(file.relative_to(folder)) not in current]:
        log.warning(
            f"{len(others)} audio file(s), such as {others[0]}, are not of this export, and were kept"
        )


def _file_names(track: Track, stem: str, options: ExportOptions) -> dict[str, str]:
    """The track's files, by the manifest's column that names each."""
    beats = {"annotation": f"beats/{stem}.beats"} if has_times(track.beats) else {}
    return {"path": f"audio/{stem}.{options.audio_format}", **beats}


def _exported(
    track: Track, dataset: Dataset, names: Mapping[str, str], conditions: Conditions, options: ExportOptions
) -> tuple[dict[str, str | Path], dict[str, str | bytes]]:
    """The track's row of the manifest, and the contents of its files."""
    music, annotated = load_music(track, conditions)
    audio = with_lead_in(music, options.sr)
    contents: dict[str, str | bytes] = {names["path"]: _encoded(audio, options.audio_format)}
    if annotated and "annotation" in names:
        # Scoring allows a beat as far after the last sound as before the first.
        beats = heard_beats(annotated, lead_in(music), music.duration + EARLY_SECONDS)
        places = [""] * len(beats.times) if beats.positions is None else [f"\t{n}" for n in beats.positions]
        times = np.maximum(beats.times + lead_in(music), 0)
        contents[names["annotation"]] = "".join(
            f"{t:.6f}{place}\n" for t, place in zip(times, places, strict=True)
        )
    corpus = track.columns.get("corpus") or ("" if dataset.name == "manifest" else dataset.name)
    row: dict[str, str | Path] = {
        "path": Path(names["path"]),
        "metre": _metre_cell(track.metre) if track.metre else MIXED if "mixed" in track.left_out else "",
        "annotation": Path(names["annotation"]) if "annotation" in names else "",
        "bpm": f"{track.tempo:.3f}" if track.tempo else "",
        "group": track.group or track.id,
        "music": track.kind,
        "offset": f"{track.start:.10g}",
        "first_sound": f"{lead_in(music):.6f}",
        "corpus": corpus,
        "original_id": track.columns.get("original_id") or track.id,
        "original_sha256": track.published_sha256 or track.source.checksum(),
    }
    carried = {name: cell for name, cell in track.columns.items() if name not in (*row, *_DERIVED_COLUMNS)}
    return row | carried, contents


def _metre_cell(metre: Metre) -> str:
    """The metre as a manifest states it, with its grouping: ``2+2+3/8``, or ``3+3+3/8`` if compound."""
    if metre.compound and metre.count not in (6, 12, 24):
        metre = replace(metre, grouping=(3,) * (metre.count // 3))
    if (
        not metre.grouping
        or sum(metre.grouping) != metre.count
        or (metre.compound and set(metre.grouping) != {3} and metre.subdivision == 3)
    ):
        return str(metre)
    return "+".join(map(str, metre.grouping)) + (f"/{metre.signature[1]}" if metre.signature else "")


def _encoded(audio: Audio, audio_format: str) -> bytes:
    file = io.BytesIO()
    if audio_format == "wav":
        from scipy.io import wavfile  # libsndfile would stamp the time of day into a file of floats

        wavfile.write(file, audio.sr, audio.samples.astype(np.float32))
    else:
        import soundfile

        soundfile.write(file, np.clip(audio.samples, -1, 1), audio.sr, format="FLAC", subtype="PCM_24")
    return file.getvalue()
