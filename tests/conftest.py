import os
import subprocess
import sys
from pathlib import Path

import pytest
from chromium import browser  # noqa: F401 (a fixture)

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session", autouse=True)
def private_folders(tmp_path_factory):
    """Keep every test away from the user's own cache and corpora."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("METREBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("METREBENCH_DATA", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture
def corpora(monkeypatch):
    """The real corpora beside the checkout, also set as METREBENCH_DATA. Skips without them."""
    folder = ROOT.parent / "shared" / "corpora"
    if not folder.is_dir():
        pytest.skip("the real corpora are not beside the checkout")
    monkeypatch.setenv("METREBENCH_DATA", str(folder))
    return folder


@pytest.fixture
def cli(tmp_path):
    """Run ``python -m metrebench`` in a real process, in the test's own folder."""

    def run(*args, env=None, **options):
        return subprocess.run(
            [sys.executable, "-m", "metrebench", *map(str, args)],
            cwd=tmp_path,
            env={**os.environ, **(env or {})},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
            **options,
        )

    return run
