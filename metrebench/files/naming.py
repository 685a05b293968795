"""Name the outputs of many input files in one folder, so that each name stays with its input."""

from __future__ import annotations

import itertools
import os
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

from metrebench.files.atomic import MAX_NAME_BYTES
from metrebench.files.record import (
    FolderRecord,
    RecordEntry,
    checksum_of_file,
    fingerprint,
    resolved,
    source_name,
)


def output_stems(
    folder: Path,
    sources: Sequence[Path],
    suffixes: Collection[str],
    *,
    unrecorded: Mapping[str, Path] | None = None,
) -> list[str]:
    """For each source file, the name that its outputs have in ``folder``, without a suffix.

    A file keeps the stem that it had in earlier commands. A new file gets its own stem, shortened if it is
    too long, or ``STEM-2``, ``STEM-3`` and so on if that belongs to another file. A file whose contents
    have changed also gets a new stem if any of its outputs was edited, since the edits are about other music.

    Args:
        folder: The output folder.
        sources: The input files.
        suffixes: Every suffix that an output can have, whether or not this command writes it.
        unrecorded: The source of each stem, for outputs that have no record but whose source is known.

    Example:
        >>> output_stems(Path("out"), [Path("A/01.wav"), Path("B/01.wav")], [".beats", ".jams"])
        ['01', '01-2']
    """
    folder = resolved(folder)
    owners = {stem: RecordEntry((), source_name(file, folder)) for stem, file in (unrecorded or {}).items()}
    record = FolderRecord(folder)
    owners |= _recorded_owners(record, suffixes)
    stems_of = defaultdict(list)
    for stem, entry in owners.items():
        stems_of[entry.source].append(stem)
    stems: dict[int, str] = {}
    for index, source in enumerate(sources):
        earlier = stems_of[source_name(source, folder)]
        contents = fingerprint(source) if earlier else ""
        usable = [stem for stem in earlier if not contents or owners[stem].fingerprint in ("", contents)]
        usable = usable or [stem for stem in earlier if not _any_edited(record, stem, suffixes)]
        if usable:
            stems[index] = source.stem if source.stem in usable else usable[0]
            earlier.remove(stems[index])
    taken = set(map(_folded, stems.values()))
    unclaimed = {_folded(stem): stem for stem in owners if _folded(stem) not in taken}
    room = MAX_NAME_BYTES - max(map(len, suffixes), default=0)
    candidates: dict[str, Iterator[str]] = {}
    for index, source in enumerate(sources):
        if index in stems:
            continue
        # A file that was moved is looked for among its namesakes, and known by its contents.
        namesakes = itertools.takewhile(
            lambda key: key in taken or key in unclaimed, map(_folded, _numbered(source.stem, room))
        )
        others = (unclaimed[key] for key in namesakes if key not in taken) if unclaimed else ()
        moved = (stem for stem in others if owners[stem].has_moved_to(source, folder))
        numbered = candidates.setdefault(source.stem, _numbered(source.stem, room))
        free = (stem for stem in numbered if _folded(stem) not in taken and _folded(stem) not in unclaimed)
        stems[index] = next(itertools.chain(moved, free))
        taken.add(_folded(stems[index]))
    return [stems[index] for index in range(len(sources))]


def _recorded_owners(record: FolderRecord, suffixes: Collection[str]) -> dict[str, RecordEntry]:
    """For each stem that has an output in the record's folder, the entry of one such output."""
    folder, owners = record.path.parent, {}
    for name in record.names():
        suffix = max((each for each in suffixes if name.endswith(each)), key=len, default="")
        if suffix and (entry := record.get(name)) and os.path.lexists(folder / name):
            owners[name.removesuffix(suffix)] = entry
    return owners


def _any_edited(record: FolderRecord, stem: str, suffixes: Collection[str]) -> bool:
    paths = (record.path.with_name(stem + suffix) for suffix in suffixes)
    return any(
        (entry := record.get(path.name)) and checksum_of_file(path) not in ("", *entry.sha256)
        for path in paths
    )


def _numbered(stem: str, max_bytes: int) -> Iterator[str]:
    for number in itertools.count(1):
        ending = f"-{number}" if number > 1 else ""
        while len(os.fsencode(stem + ending)) > max_bytes:
            stem = stem[:-1]
        yield stem + ending


def _folded(stem: str) -> str:
    """The same text for names that macOS or Windows would take for the same file."""
    return unicodedata.normalize("NFC", stem).casefold()
