"""The ``data`` verb: list, fetch, verify or import corpora."""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter
from pathlib import Path

from metrebench.cli.parsing import Parser
from metrebench.datasets import corpora
from metrebench.errors import InputError, unknown
from metrebench.locations import data_dir

MAX_FAILURES_SHOWN = 20

LAYOUT_HELP = """\
layouts (folders are searched at any depth):
  gtzan       blues.00000.wav, with gtzan_blues_00000.beats
  ballroom    Waltz/NAME.wav, with NAME.beats
  hainsworth  hains001.wav or 001.wav, with hainsworth_001.beats
  beatles     ALBUM/01 - Title.flac, with beat files that end in the same number and title
  rwc         RWC_P001.wav, with RWC_P001.csv or RM-P001.BEAT.TXT
  asap        metadata.csv and the performances that it lists
  symbtr      makam--form--usul--title--composer.mid
  groove      info.csv and the MIDI files that it lists
  meter2800   data_test_4_classes.csv or .tab, likewise train and val, and the audio
  folders     audio or scores under folders named by metre: 3, 4, 7-8, 2+2+3_8
"""


def main(argv: list[str]) -> int:
    """Run one action. The status is 1 if a download failed or a file is faulty."""
    args = _parser().parse_args(argv or ["list"])
    return args.action(args)


def _parser() -> argparse.ArgumentParser:
    parser = Parser(prog="metrebench data", description="Manage the corpora in $METREBENCH_DATA.")
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    listing = actions.add_parser("list", help="show the corpora, or the licence and citation of some")
    listing.add_argument("names", nargs="*", metavar="NAME")
    listing.set_defaults(action=_list)

    fetch = actions.add_parser("fetch", help="download corpora from their publishers")
    fetch.add_argument("names", nargs="+", metavar="NAME", help="a corpus, or all for every fetchable one")
    fetch.add_argument("--force", action="store_true", help="replace files that have the wrong checksum")
    fetch.set_defaults(action=_fetch)

    verify = actions.add_parser("verify", help="check that files are present and unchanged")
    verify.add_argument("names", nargs="*", metavar="NAME", help="a corpus or FILE.csv; default: all present")
    verify.set_defaults(action=_verify)

    own = actions.add_parser(
        "import",
        help="write a manifest for your own copy of a corpus",
        epilog=LAYOUT_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    own.add_argument("layout", type=str.lower, metavar="LAYOUT")
    own.add_argument("folder", type=_path, metavar="FOLDER", help="where the music is")
    own.add_argument("--annotations", type=_path, metavar="FOLDER", help="where the labels are, if elsewhere")
    own.add_argument("--name", help="the name to give to dataset=")
    own.add_argument("--force", action="store_true", help="replace that corpus's manifest")
    own.set_defaults(action=_import)
    return parser


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # noqa: PTH111 (it leaves an unknown ~user alone)


def _list(args: argparse.Namespace) -> int:
    known, names = corpora.known(), corpora.corpus_names()
    for name in args.names:
        if name not in names:
            raise unknown("corpus", name, names)
    print(f"data folder: {data_dir()}")
    width = max(map(len, names))
    for name in args.names or names:
        corpus = known.get(name)
        absent = "no address" if corpus and corpus.obtain else "fetchable"
        state = "present" if corpora.is_available(name) else absent
        print(f"  {name:<{width}}  {state:<10}  {corpus.description if corpus else 'your own'}")
        if corpus and args.names:
            print(f"    licence: {corpus.licence}\n    cite: {corpus.citation}")
    return 0


def _fetch(args: argparse.Namespace) -> int:
    from metrebench.datasets.fetch import fetch_all

    every = [name for name, corpus in corpora.known().items() if corpus.fetchable]
    names = [name for given in args.names for name in (every if given == "all" else [given])]
    status = 0
    for name, result in fetch_all(names, force=args.force).items():
        for failure in result.failures[:MAX_FAILURES_SHOWN]:
            print(f"{name}: {failure}", file=sys.stderr)
        if len(result.failures) > MAX_FAILURES_SHOWN:
            print(f"{name}: and {len(result.failures) - MAX_FAILURES_SHOWN} more", file=sys.stderr)
        ending = "incomplete, and the same command resumes it" if result.failures else "complete"
        print(f"{name}: {result.new} downloaded, {result.kept} already present; {ending}")
        if corpus := corpora.known().get(name):
            print(f"  licence: {corpus.licence}")
        status |= bool(result.failures)
    return status


def _verify(args: argparse.Namespace) -> int:
    from metrebench.datasets.published import index_rows, verify

    known = corpora.known()
    names = args.names or [name for name in corpora.corpus_names() if corpora.is_available(name)]
    if not names:
        raise InputError(f"{data_dir()} holds no corpus; fetch or import one, or set METREBENCH_DATA")
    words = {
        "published": "as listed",
        "copy": "known re-encoded copies",
        "readable": "readable",
        "fault": "faulty",
    }
    status = 0
    for name in names:
        manifest = _path(name) if _path(name).suffix else corpora.require(name)
        states: Counter[str] = Counter()
        for state, track, message in verify(manifest, index_rows(known[name]) if name in known else {}):
            states[state] += 1
            if message:
                print(f"{name}: {track}: {message}")
        counts = (f"{states[state]} {word}" for state, word in words.items() if states[state])
        print(f"{name}: {', '.join(counts)}")
        status |= bool(states["fault"])
    return status


def _import(args: argparse.Namespace) -> int:
    from metrebench.datasets.importing import import_corpus
    from metrebench.datasets.manifest import load_manifest

    options = {"annotations": args.annotations, "name": args.name, "force": args.force}
    manifest = import_corpus(args.layout, args.folder, **options)
    tracks = load_manifest(manifest).tracks
    metres = Counter(str(track.metre) for track in tracks if track.metre)
    tally = ", ".join(f"{n} in {metre}" for metre, n in metres.most_common()) or "none labelled"
    print(f"wrote {manifest}\n{len(tracks)} tracks: {tally}")
    if left_out := [track for track in tracks if not track.metre]:
        print(f"{len(left_out)} left out, such as {left_out[0].id}: {left_out[0].left_out}")
    print(f"use it with dataset={manifest.parent.name}")
    return 0
