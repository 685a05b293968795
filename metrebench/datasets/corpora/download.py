"""Download files politely: a few at a time, and all of them waiting when a server asks for that."""

from __future__ import annotations

import os
import shutil
import threading
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from urllib.parse import urlsplit

import requests

from metrebench.datasets.sources import FileSource
from metrebench.errors import InputError
from metrebench.io.audio import MAX_BYTES
from metrebench.io.text import substitute_kind
from metrebench.version import __version__

CONNECTIONS = 4
ATTEMPTS = 3
BUSY, BUSY_ATTEMPTS = (429, 503), 6
FIRST_WAIT_SECONDS = 0.5  # doubled at each attempt, unless the server says how long to wait
LONGEST_WAIT_SECONDS = 300
TIMEOUT_SECONDS = 30
MAX_FAILURES_IN_A_ROW = 5  # after which the server or the network is taken to be down

_FAILED_DOWNLOADS = ("an empty file", "a web page", "a Git LFS pointer")
_WAIT = "it is busy or is limiting requests, so wait some minutes and run the same command again"


@dataclass(frozen=True)
class Download:
    url: str
    target: Path
    sha256: str


class DownloadStopped(Exception):
    """The file was not tried, or was given up, because all downloads from its server have stopped."""


class _Failure(Exception):
    """Why an attempt failed, how many attempts that deserves, and the seconds that the server asked for."""

    def __init__(self, cause: str, attempts: int = 1, wait: float | None = None) -> None:
        self.cause, self.attempts, self.wait = cause, attempts, wait
        self.is_busy = attempts == BUSY_ATTEMPTS


@dataclass
class _Server:
    """It is asked nothing before the monotonic time ``resume``, or once ``stopped`` gives a reason."""

    resume: float = 0.0
    failures: int = 0
    stopped: str = ""


class Downloader:
    """Shared by the threads that download. Each keeps its own connections open."""

    def __init__(self) -> None:
        self.interrupted = threading.Event()
        self._servers: dict[str, _Server] = {}
        self._sessions: dict[int, requests.Session] = {}
        self._lock = threading.Lock()

    def close(self) -> None:
        for session in self._sessions.values():
            session.close()

    def get(self, item: Download) -> str:
        """Put the file in place whole or not at all, and return the reason if it failed."""
        server = self._servers.setdefault(urlsplit(item.url).netloc, _Server())
        attempt = 0
        while True:
            while (wait := server.resume - time.monotonic()) > 0 and not server.stopped:
                if self.interrupted.wait(min(wait, 1)):
                    break
            if server.stopped or self.interrupted.is_set():
                raise DownloadStopped(server.stopped)
            try:
                self._attempt(item)
            except _Failure as failure:
                attempt += 1
                if not self._will_retry(server, failure, attempt):
                    return failure.cause + (f"; {_WAIT}" if failure.is_busy and not failure.wait else "")
            else:
                server.failures = 0
                return ""

    def _will_retry(self, server: _Server, failure: _Failure, attempt: int) -> bool:
        wait = max(failure.wait or 0, FIRST_WAIT_SECONDS * 2 ** (attempt - 1))
        with self._lock:
            if wait > LONGEST_WAIT_SECONDS:
                failure.cause += f" and asks for a wait of {wait / 60:.0f} minutes"
                server.stopped = "stopped, as the server asks; try again later"
                return False
            if attempt < failure.attempts or failure.wait:
                server.resume = max(server.resume, time.monotonic() + wait)
            if attempt < failure.attempts:
                return True
            server.failures += failure.attempts > 1  # one wrong or missing file says nothing of the others
            if server.failures >= MAX_FAILURES_IN_A_ROW:
                remedy = _WAIT if failure.is_busy else "check the network"
                server.stopped = f"stopped after {MAX_FAILURES_IN_A_ROW} failures in a row; {remedy}"
            return False

    def _attempt(self, item: Download) -> None:
        draft = item.target.with_name(f".download-{uuid.uuid4().hex}.part")
        try:
            self._save(item.url, draft)
            _check(draft, item.sha256)
            with suppress(OSError):  # a file that is replaced keeps its permissions
                shutil.copymode(item.target, draft)
            draft.replace(item.target)
        except requests.RequestException as error:
            raise _Failure(f"the connection failed or was cut ({type(error).__name__})", ATTEMPTS) from None
        except OSError as error:
            raise InputError(
                f"cannot write {item.target} ({error.strerror}); make room, or change METREBENCH_DATA"
            ) from None
        finally:
            draft.unlink(missing_ok=True)

    def _save(self, url: str, draft: Path) -> None:
        if (session := self._sessions.get(threading.get_ident())) is None:
            session = self._sessions[threading.get_ident()] = requests.Session()
            session.headers["User-Agent"] = f"metrebench/{__version__}"
        with session.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response:
            if (status := response.status_code) != 200:
                wait = _retry_after(response)
                retried = ATTEMPTS if status >= 500 or status == 408 else 1
                busy = status in BUSY or (status == 403 and wait is not None)  # as GitHub says it
                raise _Failure(f"the server answered {status}", BUSY_ATTEMPTS if busy else retried, wait)
            with draft.open("wb") as file:
                for chunk in response.iter_content(1 << 16):
                    if self.interrupted.is_set():
                        raise DownloadStopped
                    if file.write(chunk) and file.tell() > MAX_BYTES:
                        raise _Failure(f"the download passed {MAX_BYTES >> 30} GB and was discarded")


def _retry_after(response: requests.Response) -> float | None:
    """The seconds that a server asks for. A date is counted on the server's own clock."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    try:
        until, now = parsedate_tz(asked), parsedate_tz(response.headers.get("Date", ""))
        return None if until is None else mktime_tz(until) - (mktime_tz(now) if now else time.time())
    except (ValueError, OverflowError):
        return None


def _check(draft: Path, sha256: str) -> None:
    if sha256 and is_intact(draft, sha256):
        return
    if impostor := _impostor(draft):
        raise _Failure(
            f"the server sent {impostor}, which was discarded; give the address of the file itself"
        )
    if sha256:
        raise _Failure("the download has the wrong checksum and was discarded")


def is_intact(file: Path, *checksums: str) -> bool:
    """Whether the file has one of the checksums or, if none is known, is at least no failed download."""
    try:
        return FileSource(file).checksum() in checksums if any(checksums) else not _impostor(file)
    except (InputError, OSError):
        return False


def is_vacant(file: Path) -> bool:
    """Whether a download may take this place unasked: nothing is there, or only a failed download."""
    try:
        return not os.path.lexists(file) or _impostor(file) in _FAILED_DOWNLOADS
    except OSError:
        return False


def remove_drafts(folder: Path) -> None:
    """Delete the partial downloads that an interrupted fetch left in ``folder``."""
    for draft in folder.glob(f".download-{'[0-9a-f]' * 32}.part"):
        with suppress(OSError):
            draft.unlink()


def _impostor(file: Path) -> str:
    with file.open("rb") as opened:
        head = opened.read(512)
    return substitute_kind(head) if head else "an empty file"
