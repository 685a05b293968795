"""``metrebench regress``: recompute stored predictions, and check the tables that were made from them."""

from __future__ import annotations

import argparse
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from metrebench.cli.parsing import Parser, listed
from metrebench.errors import InputError, unknown

if TYPE_CHECKING:
    from metrebench.benchmark.regression.compare import Comparison, RegressionScope
    from metrebench.runs.run import Run

TOLERANCE = 0.02

_DESCRIPTION = """Recompute stored runs without the cache, list each track that changed, and check that the
saved tables follow from the saved predictions.
The status is 1 if anything fails or nothing could be compared."""


def _share(text: str) -> float:
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a share from 0 to 1, such as 0.02 or 2%")
    return share


def _parser() -> Parser:
    parser = Parser(prog="metrebench regress", description=_DESCRIPTION)
    many: dict[str, Any] = {"action": "append", "default": [], "metavar": "NAME"}
    add = parser.add_argument
    add("baselines", nargs="*", metavar="BASELINE", help="a run, or a folder of runs (default: ./results)")
    add(
        "--tolerance",
        type=_share,
        default=TOLERANCE,
        metavar="SHARE",
        help="the share of a detector's answers on a dataset that may change (default: %(default)s)",
    )
    add("--limit", type=int, metavar="N", help="recompute only a fixed N tracks of each dataset")
    add("--dataset", **many, help="recompute only these datasets")
    add("--detector", **many, help="recompute only these detectors; FILE.py or MODULE:NAME allows a plugin")
    add("--tables-only", action="store_true", help="recompute no predictions")
    add("--predictions-only", action="store_true", help="do not check the saved tables")
    add("--update", action="store_true", help="store the new predictions and tables")
    add("--force", action="store_true", help="with --update, replace files that were edited by hand too")
    add("-j", "--n-jobs", type=int, default=-1, metavar="N", help="workers (default: one for each core)")
    return parser


def main(argv: list[str]) -> int:
    """Check, or update, each baseline."""
    args = _parser().parse_intermixed_args(argv)
    if args.limit is not None and args.limit < 1:
        raise InputError(f"--limit must be 1 or more, not {args.limit}")
    if args.tables_only and (args.limit or args.dataset or args.detector):
        raise InputError("--tables-only recomputes nothing, so leave out --limit, --dataset and --detector")
    if args.predictions_only and (args.tables_only or args.update):
        raise InputError("--predictions-only cannot go with --tables-only or --update")
    if args.force and not args.update:
        raise InputError("--force goes with --update, since nothing else writes a file")

    from metrebench.benchmark.regression.compare import Comparison, compare
    from metrebench.benchmark.runner import Settings
    from metrebench.runs.integrity import find_runs, open_run

    runs = {folder: open_run(folder) for folder in find_runs(args.baselines or ["results"])}
    scope = _scope(args, list(runs.values()))
    for folder, run in runs.items() if args.update else ():
        _check_folder(folder, run, force=args.force)
    failed, compared, changed = 0, 0, 0
    # A cache that starts empty, so that baselines which share a track and a detector compute it once.
    with tempfile.TemporaryDirectory(prefix="metrebench-") as scratch:
        settings = Settings(args.n_jobs, Path(scratch), reports_cache=False)
        for folder, run in runs.items():
            print(f"== {folder} ==", flush=True)
            found = Comparison(run) if args.tables_only else compare(run, scope, settings)
            failed += not _report(found, folder, args)
            compared += sum(count.compared for count in found.change_counts)
            changed += sum(len(count.changes) for count in found.change_counts)
    if not compared and not args.tables_only:
        print("FAILED: no prediction could be compared; install what was skipped, or use --tables-only")
        return 1
    counts = f"; {changed} of {compared} predictions changed (tolerance {100 * args.tolerance:g}%)"
    verdict = f"FAILED: {failed} of {len(runs)}" if failed else f"passed: {len(runs)} of {len(runs)}"
    advice = "; if the changes are meant, repeat with --update" if failed and not args.update else ""
    print(f"{verdict} baselines{counts if compared else ''}{advice}")
    return int(failed > 0)


def _scope(args: argparse.Namespace, runs: Sequence[Run]) -> RegressionScope:
    from metrebench.benchmark.regression.compare import RegressionScope
    from metrebench.contract.loading import resolve
    from metrebench.datasets.registry import ALIASES

    def stored(kind: str) -> set[str]:
        return {
            name for run in runs for label, about in run.meta[kind].items() for name in (label, about["name"])
        }

    datasets = [ALIASES.get(name.lower(), name) for name in listed(args.dataset)]
    detectors, plugins = [], {}
    for value in args.detector:
        for name in [value] if Path(value).is_file() else listed([value]):
            if re.search(r"\.py$|:[\w.]+$", name) or ("." in name and name not in stored("detectors")):
                spec = resolve(name)
                # Two plugins of one name are stored under their paths.
                name = str(spec.target) if spec.target in stored("detectors") else spec.name
                plugins[name] = spec
            detectors.append(name)
    for kind, names in (("datasets", datasets), ("detectors", detectors)):
        if absent := [name for name in names if name not in stored(kind)]:
            raise unknown(f"{kind[:-1]} for these baselines:", absent[0], stored(kind))
    return RegressionScope(datasets, detectors, plugins, args.limit)


def _inputs(run: Run) -> list[Path]:
    """The manifests that the run's datasets are read from."""
    paths = (about["params"].get("path") for about in run.meta["datasets"].values())
    return [Path(os.path.expanduser(path)) for path in paths if isinstance(path, str)]  # noqa: PTH111


def _check_folder(folder: Path, run: Run, *, force: bool) -> None:
    """Raise InputError, before anything is recomputed, if the update could not be saved."""
    from metrebench.report import experiments
    from metrebench.runs.folder import breakdown_file, check_run_folder
    from metrebench.runs.run import breakdown_columns

    datasets = [about["name"] for about in run.meta["datasets"].values()]
    names = experiments.file_names(run.meta.get("config", {}).get("experiment"), datasets)
    names += [name for name in map(breakdown_file, breakdown_columns(run)) if (folder / name).is_file()]
    check_run_folder(
        folder,
        names,
        force=force,
        inputs=_inputs(run),
        force_option="--force",
        output_option="a copy of the run",
    )


def _report(found: Comparison, folder: Path, args: argparse.Namespace) -> bool:
    """Print what differs, and store it if that was asked for. True if the baseline now holds."""
    from metrebench.benchmark.regression.update import is_outdated, updated
    from metrebench.report.audit import derived_files, stale_tables

    # An update that changes rows writes every table again, so the old ones need no check.
    is_checked = not args.predictions_only and not (args.update and is_outdated(found))
    stale = list(stale_tables(found.stored, folder)) if is_checked else []
    bad = "changed" if args.update else "FAILED"
    for line in _lines(found, stale, args.tolerance, bad):
        print(line, flush=True)
    if is_checked and not stale:
        print(*_entry("same", "the tables follow from the stored predictions"), flush=True)
    if not args.update:
        within = all(count.within(args.tolerance) for count in found.change_counts)
        return within and not (found.changed_datasets or found.changed_defaults or found.broken or stale)
    if is_outdated(found) or stale:
        run = updated(found).rescored(found.stored.scoring)
        run.save(folder, derived_files(run, folder), force=args.force, inputs=_inputs(run))
        stale = list(stale_tables(run, folder))
        print("\n".join(_entry("FAILED", "tables", stale) if stale else _entry("updated", str(folder))))
    return not (found.broken or stale)


def _lines(found: Comparison, stale: Sequence[str], tolerance: float, bad: str) -> Iterator[str]:
    for word, texts in (("skipped", found.skipped), ("note", found.remarks), ("FAILED", found.broken)):
        for text in texts:
            yield from _entry(word, text)
    for dataset, lines in found.changed_datasets.items():
        yield from _entry(bad, f"{dataset}: the dataset changed", lines)
    for detector, lines in found.changed_defaults.items():
        yield from _entry(bad, f"{detector}: a default changed", lines)
    for dataset in dict.fromkeys(count.dataset for count in found.change_counts):
        change_counts = [count for count in found.change_counts if count.dataset == dataset]
        if same := [count.detector for count in change_counts if not count.changes]:
            yield from _entry("same", f"{dataset}, {change_counts[0].compared} tracks: {', '.join(same)}")
        for count in change_counts:
            if count.changes:
                text = f"{dataset}, {count.detector}: {len(count.changes)} of {count.compared} changed"
                yield from _entry("changed" if count.within(tolerance) else bad, text, count.changes)
    if stale:
        yield from _entry(bad, "the tables do not follow from the stored predictions", stale)


def _entry(word: str, text: str, details: Iterable[str] = ()) -> list[str]:
    return [f"{word:<8} {text}", *(f"           {line}" for line in details)]
