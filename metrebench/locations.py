"""The folders that metrebench uses: its bundled configs and lists, the user's corpora, and the cache."""

import os
from pathlib import Path

import platformdirs


def bundled(name: str) -> Path:
    """A top-level folder such as ``configs`` or ``results/all``, from a wheel or from a checkout."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "_bundled" / name
    return in_wheel if in_wheel.is_dir() else package.parent / name


def data_dir() -> Path:
    """The folder of named corpora: ``$METREBENCH_DATA``, or the user's data folder."""
    return Path(os.environ.get("METREBENCH_DATA") or platformdirs.user_data_dir("metrebench")).expanduser()


def cache_dir() -> Path:
    """The default result cache: ``$METREBENCH_CACHE``, or the user's cache folder."""
    return Path(os.environ.get("METREBENCH_CACHE") or platformdirs.user_cache_dir("metrebench")).expanduser()
