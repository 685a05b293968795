"""Bring corpora into the data folder, from the addresses that their manifests give."""

from __future__ import annotations

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from metrebench.datasets import corpora
from metrebench.datasets.corpora.download import (
    CONNECTIONS,
    Download,
    Downloader,
    DownloadStopped,
    is_intact,
    is_vacant,
    remove_drafts,
)
from metrebench.datasets.manifest.columns import read_manifest
from metrebench.errors import InputError, unknown
from metrebench.files import WritePolicy, require_writable, write_outputs
from metrebench.files.record import locked
from metrebench.locations import data_dir
from metrebench.workers.progress import progress

_COLUMNS = (("path", "url", "sha256"), ("annotation", "annotation_url", "annotation_sha256"))
_ADDRESS = re.compile(r"https?://(\[[0-9a-fA-F:.]+\]|[^\s/\[\]]+)(:\d+)?(/.*)?")


@dataclass
class Fetched:
    """How many files were downloaded and how many were there already, with one line for each failure."""

    new: int = 0
    kept: int = 0
    failures: list[str] = field(default_factory=list)


def fetch(name: str, *, force: bool = False) -> Fetched:
    """`fetch_all` for one corpus."""
    return fetch_all([name], force=force)[name]


def fetch_all(names: Sequence[str], *, force: bool = False) -> dict[str, Fetched]:
    """Fetch corpora under one progress bar. A known one gets its manifest only once every file is there.

    A file that is present but has the wrong checksum is replaced only with ``force``.
    """
    listings = {name: _listing(name) for name in names}
    results = {name: Fetched() for name in listings}
    wanted = [(item, results[n]) for n in listings for item in _missing(n, listings[n], results[n], force)]
    with ExitStack() as stack:
        for folder in sorted({item.target.parent for item, _ in wanted}):
            require_writable(folder, "METREBENCH_DATA")
        if wanted:  # while one fetch holds the lock, any draft that it finds was left by a killed one
            stack.enter_context(locked(data_dir().resolve()))
        for folder in {item.target.parent for item, _ in wanted}:
            remove_drafts(folder)
        _download(wanted)
    for name, listing in listings.items():
        manifest = corpora.manifest_path(name)
        if listing != manifest and not results[name].failures:
            policy = WritePolicy(force=force, output_option="METREBENCH_DATA")
            write_outputs(manifest.parent, {manifest.name: _fetchable_rows(listing)}, policy)
    return results


def _fetchable_rows(index: Path) -> bytes:
    """An index without the rows that have no address, whose files a fetch cannot bring."""
    lines = index.read_bytes().splitlines(keepends=True)
    unpublished = {row.line for row in read_manifest(index) if not row["url"]}
    return b"".join(text for line, text in enumerate(lines, 1) if line not in unpublished)


def _listing(name: str) -> Path:
    if name not in corpora.corpus_names():
        raise unknown("corpus", name, corpora.corpus_names())
    return corpora.manifest_path(name) if corpora.is_available(name) else corpora.known()[name].index


def _missing(name: str, listing: Path, result: Fetched, force: bool) -> list[Download]:
    """What is still to be downloaded. The rest is counted in ``result``."""
    manifest, corpus = corpora.manifest_path(name), corpora.known().get(name)
    if not (downloads := _plan(listing, manifest.parent)):
        remedy = (corpus and corpus.obtain) or f"add the columns url and sha256 to {manifest}"
        raise InputError(f"{name} cannot be fetched into {manifest.parent}; {remedy}")
    copies = {row["sha256"]: row["copy_sha256"] for row in read_manifest(corpus.index)} if corpus else {}
    missing = []
    for item in downloads:
        if is_intact(item.target, item.sha256, copies.get(item.sha256, "")):
            result.kept += 1
        elif force or is_vacant(item.target):
            missing.append(item)
        else:
            result.failures.append(f"{item.target} differs from the published file; --force replaces it")
    return missing


def _download(wanted: list[tuple[Download, Fetched]]) -> None:
    downloader, pool = Downloader(), ThreadPoolExecutor(CONNECTIONS)
    try:
        jobs = {pool.submit(downloader.get, item): (item, result) for item, result in wanted}
        for job in progress(as_completed(jobs), "Fetching", len(jobs), shown=bool(jobs), unit="file"):
            item, result = jobs[job]
            try:
                failure = job.result()
            except DownloadStopped as stop:
                if str(stop) not in result.failures:
                    result.failures.append(str(stop))
                continue
            if failure:
                result.failures.append(f"{item.url}: {failure}")
            result.new += not failure
    finally:
        downloader.interrupted.set()
        pool.shutdown(cancel_futures=True)
        downloader.close()


def _plan(listing: Path, folder: Path) -> list[Download]:
    """Every download in a manifest, checked before the first one starts."""
    downloads: dict[Path, Download] = {}
    for row in read_manifest(listing):
        for path, url, sha256 in _COLUMNS:
            if not row[url]:
                continue
            where = f"{listing}, line {row.line}"
            target = (folder / row[path].replace("\\", "/")).resolve()
            if folder.resolve() not in target.parents or target == (folder / "manifest.csv").resolve():
                raise InputError(f"{where}: '{row[path]}' is not a place for music in {folder}; change it")
            if not _ADDRESS.fullmatch(row[url]):
                raise InputError(f"{where}: '{row[url]}' is not an http or https address; change it")
            if not re.fullmatch(r"([0-9a-fA-F]{64})?", row[sha256]):
                raise InputError(f"{where}: '{row[sha256]}' is not a SHA-256 checksum; give its 64 digits")
            if downloads.setdefault(target, Download(row[url], target, row[sha256].lower())).url != row[url]:
                raise InputError(f"{where}: '{row[path]}' has another address in an earlier row; rename one")
    return list(downloads.values())
