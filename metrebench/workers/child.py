"""The child's side of `isolation`: the loop that a worker process runs, and the messages that it exchanges.

Detectors run in a child process so that a hang or a crash loses one answer and not the whole run.
"""

import ctypes
import gc
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import IO, Any

from metrebench.errors import InputError

_PR_SET_PDEATHSIG = 1
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # at the usual 700, collecting slows the large imports


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one length-prefixed message."""
    pipe.write(len(message).to_bytes(8, "big") + message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """Read one message, or None if the other end has gone."""
    size = int.from_bytes(pipe.read(8), "big")
    message = pipe.read(size)
    return message if size and len(message) == size else None


def describe(error: BaseException) -> str:
    """An exception as one line for a results row."""
    text = " ".join(str(error).split())[:500]
    if isinstance(error, InputError):
        return text
    if isinstance(error, MemoryError):
        return "ran out of memory"
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def serve() -> None:
    """Run each generator function that arrives, and send back what it yields."""
    # Keep the pipes private: what a detector prints goes to standard error, and it cannot read requests.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform == "linux":  # die with the parent even while native code holds the interpreter lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while message := receive(requests):
            inbox.put(message)
        os._exit(0)

    def reply(kind: str, value: Any = None) -> None:
        sys.stdout.flush()
        send(replies, pickle.dumps((kind, value)))

    threading.Thread(target=listen, daemon=True).start()
    for name in sys.argv[2:]:
        with suppress(Exception):  # the task that needs the module will say what is wrong
            importlib.import_module(name)
    reply("ready")
    while True:
        try:
            function, args = pickle.loads(inbox.get())
            for item in function(*args):
                reply("item", item)
            reply("done")
        except InputError as error:
            reply("refused", error)
        except BaseException as error:
            reply("failed", describe(error))
