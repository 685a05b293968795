"""Corpora by name: the ones described in ``datasets/``, and any folder with a manifest in the data folder."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from metrebench.errors import InputError, unknown
from metrebench.locations import bundled, data_dir


@dataclass(frozen=True)
class Corpus:
    """The facts about a known corpus, as ``datasets/corpora.toml`` gives them.

    Attributes:
        note: the caveat that is printed under every table of the corpus.
        obtain: how to get a corpus whose files have no addresses.
        copies: the encoding of the re-encoded copies that the index lists under ``copy_sha256``.
        unpublished: why some rows of a corpus that can be fetched have no address.
        contains: other collections of which it holds clips, so that training on it is training on them.
        grace_notes: the note covers its scores' grace and cue notes, so they get no warning file by file.
    """

    name: str
    description: str
    licence: str
    citation: str
    note: str = ""
    obtain: str = ""
    training_only: bool = False
    copies: str = "re-encoded copies"
    unpublished: str = ""
    contains: Sequence[str] = ()
    grace_notes: bool = False

    @property
    def fetchable(self) -> bool:
        """Whether ``data fetch`` can get it."""
        return not self.obtain

    @property
    def index(self) -> Path:
        """Its manifest, with the addresses and checksums of the published files."""
        return bundled("datasets") / f"{self.name}.csv"


def known() -> dict[str, Corpus]:
    """The corpora that the package describes."""
    facts = tomllib.loads((bundled("datasets") / "corpora.toml").read_text(encoding="utf-8"))
    return {name: Corpus(name, **fields) for name, fields in facts.items()}


def manifest_path(name: str) -> Path:
    """Where a named corpus keeps its manifest."""
    return data_dir() / name / "manifest.csv"


def corpus_names() -> list[str]:
    """The known corpora, then the user's own."""
    own: list[str] = []
    with suppress(OSError):
        own = sorted(folder.name for folder in data_dir().iterdir() if is_available(folder.name))
    return list(dict.fromkeys([*known(), *own]))


def is_available(name: str) -> bool:
    """Whether the corpus has a manifest in the data folder."""
    return os.path.isfile(manifest_path(name))  # noqa: PTH113 (it does not raise on a closed folder)


def require(name: str) -> Path:
    """The manifest of a corpus that is on this machine. For any other, the error says how to get it."""
    if name not in corpus_names():
        raise unknown("corpus", name, corpus_names())
    if not is_available(name):
        remedy = known()[name].obtain or f"run `python -m metrebench data fetch {name}`"
        raise InputError(f"{name} is not in {data_dir()}; {remedy}, or set METREBENCH_DATA to where it is")
    return manifest_path(name)
