"""Write a manifest for a user's own copy of a corpus. The music stays where it is."""

from __future__ import annotations

import csv
import io
import logging
import re
from pathlib import Path

from metrebench.datasets import corpora, registry
from metrebench.datasets.layouts import LAYOUTS
from metrebench.errors import InputError, unknown
from metrebench.files import guard_cell, require_writable, write_files

log = logging.getLogger("metrebench")


def import_corpus(
    layout: str, music: Path, *, annotations: Path | None = None, name: str | None = None, force: bool = False
) -> Path:
    """Write the manifest of the corpus ``name`` in the data folder, and return its path."""
    if layout not in LAYOUTS:
        raise unknown("layout", layout, LAYOUTS)
    music, annotations = music.resolve(), (annotations or music).resolve()
    for folder in (music, annotations):
        if not folder.is_dir():
            remedy = "if it is an archive, unpack it first" if folder.exists() else "check the path"
            raise InputError(f"{folder} is not a folder; {remedy}")
    name = name or _default_name(layout, music)
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"'{name}' cannot name a corpus; give --name a letter, then letters, digits, - or _")
    if name.lower() in (*registry.BUILT_IN, *registry.ALIASES, "manifest", "all"):
        raise InputError(f"'{name}' names a built-in dataset; choose another with --name")
    manifest = corpora.manifest_path(name)
    if manifest.exists() and not force:
        raise InputError(f"{manifest} exists; choose another --name, or replace it with --force")

    rows = list({row["id"]: row for row in LAYOUTS[layout](music, annotations)}.values())
    if not rows:
        raise InputError(f"{music} has no music laid out as {layout}; see `metrebench data import --help`")
    rows = _with_music(rows)
    if layout in corpora.known():  # so that tables mark a detector that was trained on the known selection
        rows = [{**row, "source": layout} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: guard_cell(str(cell)) for column, cell in row.items()} for row in rows)
    require_writable(manifest.parent, "METREBENCH_DATA")
    write_files(manifest.parent, {manifest.name: text.getvalue()})
    return manifest


def _with_music(rows: list[dict[str, str | Path]]) -> list[dict[str, str | Path]]:
    """The rows whose music is there. Any other would count against every detector as a wrong answer."""
    found = [row for row in rows if Path(row["path"]).is_file()]
    if len(found) < len(rows):
        example = next(row["path"] for row in rows if not Path(row["path"]).is_file())
        fault = f"the music of {len(rows) - len(found)} of {len(rows)} rows is missing, such as {example}"
        if not found:
            raise InputError(f"{fault}; unpack it beside the tables")
        log.warning("%s; those rows are left out", fault)
    return found


def _default_name(layout: str, music: Path) -> str:
    """The known corpora are fixed selections, so a whole copy of one gets another name."""
    if layout == "folders":
        return re.sub(r"[^a-z0-9_]+", "-", music.name.lower()).strip("-") or "folders"
    return f"{layout}-full" if layout in corpora.known() else layout
