"""The release number, and the commit that the package was made from."""

import functools
from pathlib import Path

__version__ = "0.2.0"


@functools.cache
def commit() -> str:
    """The commit of a checkout or of a ``pip install git+...``, or an empty string if it is not known.

    It ends in ``-modified`` if the checkout's code or configs have been edited since.
    """
    import json
    import subprocess
    from importlib import metadata

    root = Path(__file__).resolve().parent.parent

    def git(*words: str) -> str:
        return subprocess.check_output(
            ["git", *words], cwd=root, text=True, stderr=subprocess.DEVNULL
        ).strip()

    try:
        if (root / ".git").exists() and (root / "suites").is_dir():
            edited = git("--no-optional-locks", "status", "--porcelain", "metrebench", "configs", "datasets")
            return git("rev-parse", "HEAD") + "-modified" * bool(edited)
        origin = json.loads(metadata.distribution("metrebench").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    except (OSError, ValueError, KeyError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        return ""
