"""The one policy by which every command writes files where users keep theirs.

A file is replaced only if metrebench wrote it, from the same source, and it has not changed since, or if the
user forces it. An input of the command is never replaced. A command calls `check_outputs` before its work,
so that a refusal comes at once, and `write_outputs` afterwards, which checks again.
"""

from __future__ import annotations

import errno
import functools
import os
import re
import shutil
import stat
import uuid
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from metrebench.errors import InputError
from metrebench.files.atomic import MAX_NAME_BYTES, Content, copy_into, explained, readable, try_writing
from metrebench.files.record import (
    RECORD_NAME,
    FolderRecord,
    RecordEntry,
    Source,
    checksum,
    checksum_of_file,
    fingerprint,
    locked,
    resolved,
    source_name,
)

_DRAFT_NAME = re.compile(r"\.[0-9a-f]{32}\.part")
_MAX_LISTED = 4


@dataclass(frozen=True)
class WritePolicy:
    """What one command may replace.

    Args:
        inputs: The files that the command reads. None of them is replaced or removed, under any name.
        force: Whether the user asked to replace files that are theirs, or that they have edited.
        is_legacy_output: One of the functions in `legacy`, which is asked about a file that has no record.
        force_option: How the user asks for ``force``, for error messages.
        output_option: How the user chooses another place, for error messages.
    """

    inputs: Collection[str | os.PathLike[str]] = ()
    force: bool = False
    is_legacy_output: Callable[[Path], bool] | None = None
    force_option: str = "--force"
    output_option: str = "-o"

    def is_input(self, path: Path) -> bool:
        """Whether ``path`` is one of the inputs, by any spelling, symbolic link or hard link."""
        return (identity := _identity(path)) is not None and identity in self._input_identities

    @functools.cached_property
    def _input_identities(self) -> set[object]:
        return {_identity(Path(path)) for path in self.inputs}

    def refusal(self, protected: Mapping[Path, str]) -> str:
        """One line that names protected files, says why each is protected, and gives the remedies."""
        listed = [f"{path}, which {reason}" for path, reason in protected.items()]
        if len(listed) > _MAX_LISTED:
            listed[_MAX_LISTED:] = [f"{len(listed) - _MAX_LISTED} more"]
        return (
            f"will not replace {', or '.join(listed)}; choose another place with {self.output_option}, "
            f"or replace with {self.force_option}"
        )


def check_outputs(folder: Path, names: Iterable[str], policy: WritePolicy, *, source: Source = None) -> None:
    """Raise InputError now if `write_outputs` could not write these names. Nothing is created or changed.

    Example:
        >>> policy = WritePolicy(inputs=["labels.csv"], force=False)
        >>> check_outputs(Path("out"), ["summary.csv"], policy)
    """
    names = list(names)
    if protected := protected_outputs(folder, names, policy, source=source):
        raise InputError(policy.refusal(protected))
    paths = [folder / name for name in names if not _is_stream(folder / name)]
    homes = {(resolved(path) if path.is_symlink() else path).parent for path in paths}
    for home in homes if names else {folder}:
        with explained(home, policy.output_option):
            try_writing(home)


def protected_outputs(
    folder: Path, names: Iterable[str], policy: WritePolicy, *, source: Source = None
) -> dict[Path, str]:
    """The files among ``names`` that only ``force`` would replace, each with the reason.

    Raises InputError for a name that not even ``force`` would write, such as an input or a folder.
    """
    records = functools.cache(FolderRecord)
    reasons = {folder / name: _protection(folder / name, policy, source, records) for name in names}
    return {path: reason for path, reason in reasons.items() if reason}


def write_outputs(
    folder: Path,
    contents: Mapping[str, Content],
    policy: WritePolicy,
    *,
    source: Source = None,
    remove: Iterable[str] = (),
    skip_protected: bool = False,
) -> dict[Path, str]:
    """Write files for the user. If one is refused or cannot be written, all stay as they were.

    A symbolic link is written through, and a replaced file keeps its permissions. Several threads and
    processes may write in one folder at once.

    Args:
        folder: Where to write. It is created if need be.
        contents: Text, bytes or an open binary file, by file name. A name may include subfolders.
        policy: What may be replaced.
        source: What the files are made from: the path of a file, or any short text. An output that was
            made from another source is protected like a user's own file.
        remove: Names of outdated outputs to delete. Only unedited outputs of the same source are deleted,
            with or without ``force``.
        skip_protected: Leave protected files as they are and write the rest, instead of raising.

    Returns:
        The files that were skipped, each with the reason, as `WritePolicy.refusal` takes them.

    Raises:
        InputError: A file is protected, is an input, or cannot be written. The message names it.

    Example:
        >>> song = Path("song.mp3")
        >>> write_outputs(Path("out"), {"song.beats": "0.5 1\\n"}, WritePolicy([song]), source=song)
        {}
    """
    new = {folder / name: content for name, content in contents.items()}
    streams = {path: new.pop(path) for path in list(new) if _is_stream(path)}
    outdated = [folder / name for name in remove if name not in contents and os.path.lexists(folder / name)]
    homes = {resolved(path).parent: path for path in [*outdated, *new]}
    with ExitStack() as stack:
        for home in sorted(homes):  # always in one order, so that two commands cannot wait for each other
            with explained(homes[home], policy.output_option):
                home.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(home))
                _remove_abandoned_drafts(home)
        records = functools.cache(FolderRecord)
        protected = {
            path: reason
            for path, content in new.items()
            if (reason := _protection(path, policy, source, records))
            and checksum_of_file(path) != checksum(content)
        }
        if protected and not skip_protected:
            raise InputError(policy.refusal(protected))
        outdated = [resolved(path) for path in outdated if _is_removable(path, policy, source, records)]
        new = {path: content for path, content in new.items() if path not in protected}
        _commit(new, outdated, source, records, policy.output_option)
    for path, content in streams.items():
        # Appending, because standard output may lead to a file that was opened with >>.
        with explained(path, policy.output_option), path.open("ab") as stream:
            shutil.copyfileobj(readable(content), stream)
    return protected


def _protection(
    path: Path, policy: WritePolicy, source: Source, records: Callable[[Path], FolderRecord]
) -> str:
    """Why ``path`` may not be replaced, as the end of a sentence, or "" if it may."""
    with explained(path, policy.output_option):
        if any(len(os.fsencode(part)) > MAX_NAME_BYTES for part in path.parts) and not os.path.lexists(path):
            raise OSError(errno.ENAMETOOLONG, os.strerror(errno.ENAMETOOLONG))
        if path.name == RECORD_NAME:
            raise OSError(errno.EEXIST, "metrebench keeps its record of outputs under that name")
        try:
            status = path.stat()
        except FileNotFoundError:
            return ""
        if stat.S_ISDIR(status.st_mode):
            raise OSError(errno.EISDIR, "it is a folder")
    if _is_stream(path):
        return ""
    if policy.is_input(path):
        raise InputError(
            f"{path} is both an input and an output of this command, and an input is never replaced; "
            f"choose another place with {policy.output_option}"
        )
    if policy.force or status.st_size == 0:
        return ""
    if not status.st_mode & stat.S_IWUSR:
        return "is read-only"
    target = resolved(path)
    if (entry := records(target.parent).get(target.name)) is None:
        is_ours = policy.is_legacy_output and policy.is_legacy_output(path)
        return "" if is_ours else "metrebench has no record of writing"
    if checksum_of_file(target) not in entry.sha256:
        return "has been edited since metrebench wrote it"
    if not entry.is_from(source, target.parent):
        origin = os.path.normpath(target.parent / entry.source) if entry.fingerprint else entry.source
        return f"was made from {origin or 'something else'}"
    return ""


def _is_removable(
    path: Path, policy: WritePolicy, source: Source, records: Callable[[Path], FolderRecord]
) -> bool:
    if path.is_symlink() or not path.is_file() or path.stat().st_size == 0 or policy.is_input(path):
        return False
    return not _protection(path, replace(policy, inputs=(), force=False), source, records)


def _commit(
    new: Mapping[Path, Content],
    outdated: Collection[Path],
    source: Source,
    records: Callable[[Path], FolderRecord],
    option: str,
) -> None:
    """Write every draft, and only then rename them, so that a full disk changes nothing.

    The record is renamed into place twice: before the files, with their old and new checksums, and after
    them, with the new ones alone. However the process ends, no output is left looking edited.
    """
    targets = {path: resolved(path) for path in new}
    changed = {records(target.parent) for target in [*targets.values(), *outdated]}
    source_print = fingerprint(source)
    with ExitStack() as cleanup:

        def draft(path: Path, content: Content) -> tuple[Path, Path]:
            target = resolved(path)
            file = target.with_name(f".{uuid.uuid4().hex}.part")
            cleanup.callback(file.unlink, missing_ok=True)
            with explained(path, option):
                copy_into(file, content)
            _copy_permissions(target, file)
            return file, target

        files = [draft(path, content) for path, content in new.items()]
        entries = {
            target: RecordEntry((checksum(new[path]),), source_name(source, target.parent), source_print)
            for path, target in targets.items()
        }
        for target, entry in entries.items():
            if old := records(target.parent).get(target.name):
                entry = replace(old, sha256=(*old.sha256, *entry.sha256))
            records(target.parent).put(target.name, entry)
        before = [draft(record.path, record.text()) for record in changed]
        for target, entry in entries.items():
            records(target.parent).put(target.name, entry)
        for target in outdated:
            records(target.parent).forget(target.name)
        after = [draft(record.path, record.text()) for record in changed]
        for file, target in [*before, *files, *after]:
            with explained(target, option):
                file.replace(target)
    for target in outdated:
        with explained(target, option):
            target.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    with suppress(OSError):  # there is no old file, or the disk has no permissions
        status = old.stat()
        with suppress(OSError, AttributeError):  # only root may give a file away, and Windows has no chown
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
        new.chmod(stat.S_IMODE(status.st_mode))


def _remove_abandoned_drafts(folder: Path) -> None:
    """Drafts exist only while their writer holds the folder's lock, so any that we see were abandoned."""
    for name in filter(_DRAFT_NAME.fullmatch, os.listdir(folder)):  # noqa: PTH208 (quicker on many files)
        with suppress(OSError):
            (folder / name).unlink()


def _is_stream(path: Path) -> bool:
    """Whether ``path`` is a pipe, a terminal or standard output, which is written to and not replaced."""
    if path.as_posix() in ("/dev/stdout", "/dev/stderr") or path.parent.as_posix() == "/dev/fd":
        return True
    try:
        return path.is_fifo() or path.is_char_device()
    except OSError:
        return False


def _identity(path: Path) -> object:
    """A value that is equal for all names of one existing file, and None for a missing file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(resolved(path))
