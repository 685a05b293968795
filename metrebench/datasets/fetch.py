"""Download the files whose addresses a manifest gives."""

from __future__ import annotations

import re
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from metrebench.datasets import corpora
from metrebench.datasets.manifest import read_manifest
from metrebench.datasets.sources import FileSource
from metrebench.errors import InputError, unknown
from metrebench.files import require_writable, write_files

ATTEMPTS = 3
TIMEOUT_SECONDS = 30
MAX_FAILURES_IN_A_ROW = 5  # after which the server or the network is taken to be down

_COLUMNS = (("path", "url", "sha256"), ("annotation", "annotation_url", "annotation_sha256"))


@dataclass(frozen=True)
class Download:
    url: str
    target: Path
    sha256: str


@dataclass
class Fetched:
    """How many files were downloaded and how many were there already, with one line for each failure."""

    new: int = 0
    kept: int = 0
    failures: list[str] = field(default_factory=list)


def fetch(name: str, *, force: bool = False) -> Fetched:
    """Bring a corpus into the data folder. A known one gets its manifest only once every file is there.

    A file that is present but has the wrong checksum is replaced only with ``force``.
    """
    from tqdm import tqdm

    if name not in corpora.corpus_names():
        raise unknown("corpus", name, corpora.corpus_names())
    manifest, corpus = corpora.manifest_path(name), corpora.known().get(name)
    listing = corpus.index if corpus and not corpora.is_available(name) else manifest
    downloads = _plan(listing, manifest.parent)
    if not downloads:
        remedy = (
            corpus.obtain if corpus and corpus.obtain else f"add the columns url and sha256 to {manifest}"
        )
        raise InputError(f"{name} cannot be fetched into {manifest.parent}; {remedy}")

    copies = {row["sha256"]: row["copy_sha256"] for row in read_manifest(corpus.index)} if corpus else {}
    result, in_a_row = Fetched(), 0
    for item in tqdm(downloads, desc=name, unit="file", disable=None, leave=False):
        if item.target.exists():
            if _matches(item.target, item.sha256, copies.get(item.sha256, "")):
                result.kept += 1
                continue
            if not force:
                result.failures.append(f"{item.target} differs from the published file; --force replaces it")
                continue
        require_writable(item.target.parent, "METREBENCH_DATA")
        if failure := _download(item):
            result.failures.append(f"{item.url}: {failure}")
        result.new += not failure
        in_a_row = in_a_row + 1 if failure else 0
        if in_a_row == MAX_FAILURES_IN_A_ROW:
            result.failures.append(f"stopped after {in_a_row} failures in a row; check the network")
            break
    if listing != manifest and not result.failures:
        write_files(manifest.parent, {manifest.name: listing.read_bytes()})
    return result


def _plan(listing: Path, folder: Path) -> list[Download]:
    """Every download in a manifest, checked before the first one starts."""
    downloads = {}
    for row in read_manifest(listing):
        for path, url, sha256 in _COLUMNS:
            if not row[url]:
                continue
            where = f"{listing}, line {row.line}"
            target = (folder / row[path].replace("\\", "/")).resolve()
            if folder.resolve() not in target.parents or target == (folder / "manifest.csv").resolve():
                raise InputError(f"{where}: '{row[path]}' is not a place for music in {folder}; change it")
            if not row[url].startswith(("http://", "https://")):
                raise InputError(f"{where}: '{row[url]}' is not an http or https address; change it")
            if not re.fullmatch(r"([0-9a-fA-F]{64})?", row[sha256]):
                raise InputError(f"{where}: '{row[sha256]}' is not a SHA-256 checksum; give its 64 digits")
            downloads[target] = Download(row[url], target, row[sha256].lower())
    return list(downloads.values())


def _matches(file: Path, *checksums: str) -> bool:
    try:
        return FileSource(file).checksum() in checksums or not any(checksums)
    except InputError:
        return False


def _download(item: Download) -> str:
    """Put the file in place whole or not at all, and return the reason if it failed."""
    import pooch
    import requests

    draft = item.target.with_name(f".{uuid.uuid4().hex}.part")
    failure = ""
    try:
        for _ in range(ATTEMPTS):
            try:
                pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS, chunk_size=1 << 16)(item.url, str(draft), None)
            except requests.HTTPError as error:
                status = getattr(error.response, "status_code", 0)
                failure = f"the server answered {status}"
                if status < 500:
                    break
            except requests.RequestException as error:
                failure = f"the connection failed or was cut ({type(error).__name__})"
            else:
                if not _matches(draft, item.sha256):
                    return "the download has the wrong checksum and was discarded"
                draft.replace(item.target)
                return ""
        return failure
    finally:
        draft.unlink(missing_ok=True)
