"""``metrebench listen``: the options and the printing. `metrebench.detection.live` follows the music."""

from __future__ import annotations

import argparse
import json
import logging
import os
import shutil
import stat
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from metrebench.cli.detect import add_hints, detector_params
from metrebench.cli.parsing import Parser
from metrebench.errors import InputError, unknown
from metrebench.io.audio import streams

if TYPE_CHECKING:
    from metrebench.detection.live import Reading

log = logging.getLogger("metrebench")


def _parser() -> Parser:
    parser = Parser(
        prog="metrebench listen",
        description="Give the signature, tempo and next bar line of live music, every second. Ctrl-C stops.",
    )
    add = parser.add_argument
    add(
        "source",
        nargs="?",
        help="- for a WAV or raw stream on standard input, or a file or named pipe that holds one "
        "(default: standard input if something is piped in, else the microphone)",
    )
    add("--json", action="store_true", help="print one JSON object for each reading")
    add(
        "--param",
        "-p",
        action="append",
        default=[],
        metavar="model=DIR",
        help="a model from `metrebench train`",
    )
    add("--device", metavar="NAME", help="the microphone, by number or part of its name")
    add("--list-devices", action="store_true", help="show the microphones and stop")
    add = parser.add_argument_group("a stream without a WAV header").add_argument
    add("--rate", type=int, metavar="HZ", help="its sample rate")
    add("--channels", type=int, default=1, metavar="N", help="(default: 1)")
    add("--format", choices=streams.ENCODINGS, default="s16le", help="(default: s16le)")
    add_hints(parser)
    return parser


def main(argv: list[str]) -> int:
    args = _parser().parse_args(argv)
    if args.list_devices:
        print("\n".join(streams.microphones()) or "there is no microphone")
        return 0
    try:
        from metrebench.detection.hints import read_hints
        from metrebench.detection.live import Listener

        read_hints(args.bpm, args.signature, args.downbeat)  # a mistake must not wait for the first sound
        model = _model(args.param)
        with ExitStack() as stack:
            stream = _open(args, stack)
            listener = Listener(
                stream.sr, bpm=args.bpm, signature=args.signature, downbeat=args.downbeat, model=model
            )
            blocks = stack.enter_context(closing(stream.blocks))
            _print((reading for block in blocks for reading in listener.feed(block)), as_json=args.json)
    except KeyboardInterrupt:  # the usual way to stop, and there is no work to resume
        return 130
    return 0


def _model(typed: list[str]) -> str | None:
    params = detector_params(typed)
    for name in params.keys() - {"model"}:
        raise unknown("parameter of listen", name, ["model"])
    return None if params.get("model") is None else str(params["model"])


def _open(args: argparse.Namespace, stack: ExitStack) -> streams.Stream:
    if args.source and args.device:
        raise InputError("--device chooses a microphone, and a stream was given too; leave one out")
    if args.device or not (args.source or _is_piped()):
        return streams.from_microphone(args.device)
    raw = None if args.rate is None else streams.Pcm(args.rate, args.channels, args.format)
    if args.source not in (None, "-"):
        return streams.from_pipe(stack.enter_context(Path(args.source).open("rb")), raw)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a stream from standard input, but none is piped in; leave it out")
    return streams.from_pipe(sys.stdin.buffer, raw)


def _is_piped() -> bool:
    """Whether standard input is a pipe or a file, and not a terminal or the null device."""
    return sys.stdin is not None and not stat.S_ISCHR(os.fstat(sys.stdin.fileno()).st_mode)


def _print(readings: Iterable[Reading], *, as_json: bool) -> None:
    """One line for each reading; on a terminal, each takes the place of the last."""
    from metrebench.detection.live.listener import SILENCE

    in_place, line_is_open, warned, count = sys.stdout.isatty() and not as_json, False, False, 0
    try:
        for reading in readings:
            count += 1
            warned = warned and reading.message != SILENCE  # each piece gets one warning
            if reading.disagreement and not warned:
                print(end="\n" * line_is_open, flush=True)
                log.warning(reading.disagreement)
                warned = True
            if in_place:
                width = shutil.get_terminal_size().columns - 1
                print(f"\r{reading!s:<{width}.{width}}", end="", flush=True)
                line_is_open = True
            elif as_json:
                grouping = reading.grouping and "+".join(map(str, reading.grouping))
                print(json.dumps(vars(reading) | {"grouping": grouping}), flush=True)
            else:
                print(reading, flush=True)
    finally:
        print(end="\n" * line_is_open)
    if not count:
        log.warning("the stream ended before one second of sound")
