"""``data import``: write a manifest for a user's own copy of a corpus. The music stays where it is."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from metrebench.datasets import corpora, registry
from metrebench.datasets.corpora.catalogue import collection_name
from metrebench.datasets.corpora.importers import beat_this, mirdata_loader
from metrebench.datasets.corpora.importers.layouts import LAYOUTS
from metrebench.datasets.manifest.columns import manifest_text
from metrebench.errors import InputError, unknown
from metrebench.files import WritePolicy, check_outputs, write_outputs

log = logging.getLogger("metrebench")

Row = dict[str, str | Path]


def import_corpus(
    layout: str,
    music: Path,
    *,
    annotations: Path | None = None,
    name: str | None = None,
    force: bool = False,
    index: Path | None = None,
    version: str | None = None,
) -> Path:
    """Write the manifest of a corpus in the data folder, and return its path.

    Args:
        layout: One of `LAYOUTS`, or ``mirdata:`` and the name of one of mirdata's datasets.
        music: The folder of the music.
        annotations: The folder of the labels, if they are elsewhere.
        name: The corpus's name, for ``dataset=``. By default that of the collection.
        force: Whether to replace a corpus of that name.
        index, version: For mirdata only: its index file, and the version of the dataset.

    Example:
        >>> import_corpus("beat_this", Path("candombe_audio"), annotations=Path("annotations/candombe"))
    """
    is_mirdata = layout.startswith(mirdata_loader.PREFIX)
    if not is_mirdata and layout not in LAYOUTS:
        raise unknown("layout", layout, [*LAYOUTS, "mirdata:NAME"])
    if is_mirdata and annotations:
        raise InputError("mirdata finds the labels in the dataset's own folder; leave out --annotations")
    if not is_mirdata and (index or version):
        raise InputError(f"--index and --version are for mirdata:NAME, not for {layout}; leave them out")
    music, annotations = _folder(music), _folder(annotations or music)
    published = layout.removeprefix(mirdata_loader.PREFIX)
    if layout == "beat_this":
        published = beat_this.dataset_folder(annotations).name
    manifest = corpora.manifest_path(_checked_name(name or _default_name(published, music)))
    if manifest.exists() and not force:
        raise InputError(f"{manifest} exists; choose another --name, or replace it with --force")
    check_outputs(manifest.parent, [manifest.name], WritePolicy(force=force, output_option="--name"))

    beat_files: dict[str, str] = {}
    if is_mirdata:
        rows, beat_files = mirdata_loader.read(published, music, index=index, version=version)
    else:
        rows = list({row["id"]: row for row in LAYOUTS[layout](music, annotations)}.values())
    if not rows:
        raise InputError(f"{music} has no music laid out as {layout}; see `metrebench data import --help`")
    rows = _with_music(rows)
    if layout != "folders":  # under any name, tables can then mark a detector that was trained on it
        origin = {"source": layout} if layout in corpora.known() else {"corpus": collection_name(published)}
        rows = [row | origin for row in rows]
    inputs = [cell for row in rows for cell in row.values() if isinstance(cell, Path) and cell.is_absolute()]
    policy = WritePolicy(inputs, force, output_option="--name")
    write_outputs(manifest.parent, {**beat_files, manifest.name: manifest_text(rows)}, policy)
    return manifest


def _folder(path: Path) -> Path:
    folder = path.resolve()
    if not folder.is_dir():
        remedy = "if it is an archive, unpack it first" if folder.exists() else "check the path"
        raise InputError(f"{folder} is not a folder; {remedy}")
    return folder


def _with_music(rows: list[Row]) -> list[Row]:
    """The rows whose music is there. Any other would count against every detector as a wrong answer."""
    found = [row for row in rows if Path(row["path"]).is_file()]
    if len(found) < len(rows):
        example = next(row["path"] for row in rows if not Path(row["path"]).is_file())
        fault = f"the music of {len(rows) - len(found)} of {len(rows)} rows is missing, such as {example}"
        if not found:
            raise InputError(f"{fault}; unpack it there")
        log.warning("%s; those rows are left out", fault)
    return found


def _default_name(published: str, music: Path) -> str:
    """The known corpora are fixed selections, so a whole copy of one gets another name."""
    name = music.name if published == "folders" else published
    name = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-") or "folders"
    return f"{name}-full" if published in corpora.known() else name


def _checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"'{name}' cannot name a corpus; give --name a letter, then letters, digits, - or _")
    if name.lower() in (*registry.BUILT_IN, *registry.ALIASES, "manifest", "all"):
        raise InputError(f"'{name}' names a built-in dataset; choose another with --name")
    return name
