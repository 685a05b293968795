"""The manifest that `detect` writes when it exports a folder, which can be corrected and used as a corpus."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from metrebench.datasets.manifest import locate, manifest_text, read_manifest
from metrebench.detection.formatting import for_spreadsheets
from metrebench.detection.outputs.kinds import SUFFIXES
from metrebench.detection.result import FileResult
from metrebench.errors import InputError
from metrebench.files import WritePolicy, is_unedited, write_outputs
from metrebench.files.legacy import is_earlier_export
from metrebench.io.exports.provenance import MODEL_LABELLED, Provenance, maker
from metrebench.io.scores.notation import PREVAILING_SHARE
from metrebench.metre import TimeSignature, grouping_text

NAME = "manifest.csv"
SOURCE = "detect --export"  # what the folder's record says that it was made from
_ANNOTATIONS = ("beats", "jams", "audacity")  # the exports that a manifest can name, best first
_COLUMNS = "path metre annotation start end bpm labels labelled_by confidence note"

Line = dict[str, str | Path]


def save(results: Sequence[FileResult], folder: Path, span: tuple[float, float | None], force: bool) -> bool:
    """Write the manifest of some answers in ``folder``, and say whether that was allowed.

    The rows of an earlier manifest stay, if they are for other files that still exist. ``span`` is the part
    of each file that was analysed, in seconds.
    """
    path, new = folder / NAME, {os.path.realpath(result.path) for result in results}
    earlier = _read(path) if is_unedited(path) or is_earlier_export(path) else []
    files = [os.path.realpath(locate(folder, str(line["path"]))) for line in earlier]
    lines = [
        line for line, file in zip(earlier, files, strict=True) if file not in new and Path(file).exists()
    ]
    lines += [_line(result, folder, *span) for result in results]
    has_excerpts = any(line.get("start") or line.get("end") for line in lines)
    columns = [name for name in _COLUMNS.split() if has_excerpts or name not in ("start", "end")]
    text = for_spreadsheets(manifest_text([{name: line.get(name, "") for name in columns} for line in lines]))
    policy = WritePolicy(force=force, is_legacy_output=is_earlier_export)
    return not write_outputs(folder, {NAME: text}, policy, source=SOURCE, skip_protected=True)


def annotated_files(folder: Path) -> dict[str, Path]:
    """The music file that each annotation belongs to, by the annotation's stem, as a manifest there says."""
    owners = {}
    for line in _read(folder / NAME):
        annotation = folder / line.get("annotation", "")
        for suffix in (SUFFIXES[kind] for kind in _ANNOTATIONS):
            if annotation.parent == folder and annotation.name.endswith(suffix):
                owners[annotation.name.removesuffix(suffix)] = locate(folder, str(line["path"]))
    return owners


def _read(path: Path) -> list[Line]:
    """The rows of a manifest. Anything else has none."""
    with suppress(InputError):
        rows = [row for row in read_manifest(path) if row["path"] and "\0" not in row["path"]]
        return [
            row.cells | {name: Path(row[name]) for name in ("path", "annotation") if row[name]}
            for row in rows
        ]
    return []


def _from(folder: Path, path: str) -> Path:
    whole = Path(path).parent.resolve() / Path(path).name
    try:
        return Path(os.path.relpath(whole, folder.resolve()))
    except ValueError:  # on another drive
        return whole


def _line(result: FileResult, folder: Path, start: float, end: float | None) -> Line:
    """A file without an answer gets a row to fill in, and a note."""
    answer = result.estimate
    corrected = [result.kept[kind] for kind in _ANNOTATIONS if kind in result.kept]
    annotations = corrected + [result.files[kind] for kind in _ANNOTATIONS if kind in result.files]
    source = (result.bar_lines if annotations and not corrected else None) or Provenance(
        maker(result.detector)
    )
    cells: dict[str, object] = {"labels": source.labels, "labelled_by": source.credit, "end": end}
    cells["start"] = start if start or end else None
    cells["bpm"] = answer.tempo if answer and not annotations else None
    if corrected:
        cells["note"] = "the annotation was already there"
    elif source.labels != MODEL_LABELLED:
        written = TimeSignature.find(result.written)
        cells["metre"] = written if str(written) == result.written else None
    else:
        cells["metre"] = metre = _metre(result)
        cells["confidence"] = answer and (answer.signature_confidence or answer.confidence)
        cells["note"] = None if metre else result.message or "the metre changes"
    line: Line = {name: str(cell) for name, cell in cells.items() if cell is not None}
    line["path"], line["annotation"] = (
        _from(folder, result.path),
        _from(folder, annotations[0]) if annotations else "",
    )
    return line


def _metre(result: FileResult) -> str | None:
    """The metre as a manifest writes it, or None if no one metre prevails."""
    if (answer := result.estimate) is None:
        return None
    seconds: Counter[tuple[str | None, int]] = Counter()
    for start, end, own, *_ in result.timeline or ():
        if own:
            seconds[own.signature, own.beats_per_bar] += end - start  # type: ignore[assignment]
    if seconds[answer.signature, answer.beats_per_bar] < PREVAILING_SHARE * seconds.total():
        return None
    count, written = answer.beats_per_bar, TimeSignature.find(answer.signature)
    if answer.grouping and sum(answer.grouping) == (written.numerator if written else count):
        return str(replace(written, grouping=answer.grouping)) if written else grouping_text(answer.grouping)
    if written and written.numerator == 3 * count > 3 and not written.is_compound:
        written = replace(written, grouping=(3,) * count)  # 9/8 and 6/4 are not read as compound without it
    return str(written or count)
