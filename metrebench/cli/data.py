"""The ``data`` verb: list, fetch, verify, import or export corpora."""

from __future__ import annotations

import argparse
import os
import sys
from collections import Counter
from dataclasses import replace

from metrebench.cli.dataset_options import add_selection_options, dataset_param, selected_dataset, user_path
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
  beat_this   recordings, with one dataset's folder of CPJKU/beat_this_annotations as --annotations
  mirdata:NAME  any dataset of the mirdata library that has beats or a metre, such as mirdata:candombe
  folders     audio or scores under folders named by metre: 3, 4, 7-8, 2+2+3_8
"""


def main(argv: list[str]) -> int:
    """Run one action. The status is 1 if a download failed or a file is faulty."""
    args, others = (parser := _parser()).parse_known_args(argv or ["list"])
    if others and (args.action is not _export or any(word.startswith("-") for word in others)):
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    args.params = [*getattr(args, "params", []), *others]  # they may come after the options too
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
    own.add_argument("folder", type=user_path, metavar="FOLDER", help="where the music is")
    own.add_argument(
        "--annotations", type=user_path, metavar="FOLDER", help="where the labels are, if elsewhere"
    )
    own.add_argument("--name", help="the name to give to dataset=")
    own.add_argument("--force", action="store_true", help="replace that corpus's manifest")
    own.add_argument(
        "--index", type=user_path, metavar="FILE", help="mirdata's index, if it is not installed"
    )
    own.add_argument("--version", help="mirdata's version of the dataset, if not its default")
    own.set_defaults(action=_import)

    export = actions.add_parser(
        "export", help="write the audio that detectors hear, with beat files and a manifest"
    )
    export.add_argument("dataset", metavar="DATASET", help="a dataset's name, or a manifest")
    export.add_argument("params", nargs="*", metavar="dataset.KEY=VALUE", help="such as dataset.size=20")
    add_selection_options(export)
    export.add_argument("--whole", action="store_true", help="render scores to their end, not for 40 s")
    export.add_argument("--sr", type=int, metavar="HZ", help="sample rate (default: that of the music)")
    export.add_argument(
        "--format", choices=("wav", "flac"), default="wav", help="32-bit float or 24-bit samples"
    )
    export.add_argument(
        "--sound-font", type=user_path, metavar="FILE", help="an .sf2 file to render scores with"
    )
    export.add_argument("-o", "--output-dir", type=user_path, required=True, metavar="DIR")
    export.add_argument("--force", action="store_true", help="replace files there that are yours, or edited")
    export.set_defaults(action=_export)
    return parser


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
            for label, text in (("note", corpus.note), ("fetch", corpus.unpublished or corpus.obtain)):
                print(f"    {label}: {text}\n" if text else "", end="")
    return 0


def _fetch(args: argparse.Namespace) -> int:
    from metrebench.datasets.corpora.fetch import fetch_all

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
    from metrebench.datasets.corpora.published import index_rows, verify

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
        manifest = user_path(name) if user_path(name).suffix else corpora.require(name)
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
    from metrebench.datasets.selection import is_scored

    options = {"annotations": args.annotations, "name": args.name, "force": args.force}
    manifest = import_corpus(args.layout, args.folder, **options, index=args.index, version=args.version)
    tracks = load_manifest(manifest).tracks
    metres = Counter(str(track.metre) for track in tracks if track.metre)
    tally = ", ".join(f"{n} in {metre}" for metre, n in metres.most_common()) or "none with a metre"
    print(f"wrote {manifest}\n{len(tracks)} tracks: {tally}")
    for fate, scored in (("scored on their beats or tempo only", True), ("left out", False)):
        if some := [track for track in tracks if not track.metre and is_scored(track) == scored]:
            print(f"{len(some)} {fate}, such as {some[0].id}: {some[0].left_out}")
    print(f"use it with dataset={manifest.parent.name}")
    return 0


def _export(args: argparse.Namespace) -> int:
    from metrebench.datasets import registry
    from metrebench.datasets.examples import to_its_end
    from metrebench.datasets.export import MANIFEST, ExportOptions, export
    from metrebench.datasets.selection import limited

    name, params = selected_dataset(
        args, {k: v for word in args.params for k, v in dataset_param(word).items()}
    )
    dataset = limited(registry.load(name, params), args.limit)
    if args.whole:
        dataset = replace(dataset, tracks=[to_its_end(track) for track in dataset.tracks])
    if name == "manifest" and dataset.manifest:
        params["path"] = os.path.relpath(
            dataset.manifest.resolve(), dataset.manifest.resolve().parents[:2][-1]
        )
    options = ExportOptions(args.sr, args.format, args.sound_font and str(args.sound_font), args.force)
    selection = " ".join(f"{key}={value}" for key, value in sorted(params.items()))
    written, failed = export(dataset, args.output_dir, options, selection=selection)
    print(
        f"wrote {args.output_dir / MANIFEST}, with {written} tracks"
        + (f"; {failed} could not be read" if failed else "")
    )
    if dataset.note:
        print(dataset.note)
    return int(failed > 0)
