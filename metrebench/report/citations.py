"""BibTeX for the methods and corpora that a run used. The entries are in templates/references.bib."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

from metrebench.datasets import corpora, registry
from metrebench.datasets.corpora.catalogue import collection_name
from metrebench.runs.run import Run
from metrebench.version import __version__

_BEAT_TRACKER = ("davies2007context", "ellis2007beat")
_MADMOM = ("bock2016joint", "bock2016madmom")
# The keys of the entries to cite. An empty list means that metrebench itself is the only source.
DETECTORS = {
    **dict.fromkeys(("acf", "bsm_edm", "bsm_cosine", "bsm_kl"), ("gainza2009automatic",)),
    **dict.fromkeys(("periodicity", "band_dft"), ("flannick_detecting",)),
    **dict.fromkeys(("madmom", "madmom_all"), _MADMOM),
    **dict.fromkeys(("fusion", "majority"), ()),
    "asm": ("gainza2007time",),
    "ioi": ("jansson2011automatic", "brown1993determination"),
    "groove": ("agosti_beat",),
    "beatnet": ("heydari2021beatnet",),
    "beat_this": ("foscarin2024beat",),
    "metrogram": ("cozens2023dynamic",),
}
TRACKERS = {"gainza": _BEAT_TRACKER, "librosa": ("ellis2007beat",), "madmom": ("bock2016madmom",)}
DATASETS = {
    **dict.fromkeys(("symbtr", "makam"), ("karaosmanoglu2012symbtr",)),
    **dict.fromkeys(("asap", "piano"), ("foscarin2020asap",)),
    **dict.fromkeys(("essen", "folk"), ("schaffrath1995essen",)),
    "gtzan": ("tzanetakis2002musical", "marchand2015gtzan", "foscarin2024beat"),
    **dict.fromkeys(("band", "rwc"), ("goto2002rwc", "goto2003rwc", "goto2006aist", "balke2026rwc")),
    **dict.fromkeys(("grooves", "groove"), ("gillick2019learning",)),
    "drums": ("southall2017mdb",),
    "classical": ("gotham2022lieder", "gotham2023quartet"),
    **dict.fromkeys(("ballroom", "excerpts"), ("gouyon2006experimental", "krebs2013rhythmic")),
    "meter2800": ("abimbola2023meter",),
    "spliced": ("morais2025skip",),
    "beatles": ("mauch2009omras2",),
    "hainsworth": ("hainsworth2004particle",),
    "candombe": ("nunes2015candombe",),
}
_USE_NO_TRACKER = (
    "fusion",
    "majority",
    "groove",
    "ioi",
    "madmom",
    "madmom_all",
    "beatnet",
    "beat_this",
    "metrogram",
)


def entries() -> dict[str, str]:
    """Every entry that metrebench knows, by its key."""
    text = (resources.files("metrebench.report") / "templates" / "references.bib").read_text(encoding="utf-8")
    return {
        match[1]: match[0] for match in re.finditer(r"^@\w+\{(\w+),.*?^\}", text, re.DOTALL | re.MULTILINE)
    }


def bibtex(run: Run) -> str:
    """The text of a .bib file. Comments say what each entry is for, and what has no entry."""
    uses: dict[str, dict[str, None]] = defaultdict(dict)
    for use, keys in _uses(run):
        for key in keys:
            uses[key][use] = None
    known = entries()
    known["metrebench"] = known["metrebench"].replace(
        "  year", f"  version = {{{_version(run)}}},\n  note = {{Version {_version(run)}}},\n  year"
    )
    blocks = [f"{_comment('For ' + ', '.join(own) + '.')}\n{known[key]}" for key, own in uses.items()]
    return (
        "\n\n".join(
            [
                _comment(f"For the methods: {methods_sentence(run)}"),
                *blocks,
                *dict.fromkeys(map(_comment, _remarks(run))),
            ]
        )
        + "\n"
    )


def methods_sentence(run: Run) -> str:
    """What was measured, for a paper: the detectors, the version, any suite, and the tracks of each kind."""
    detectors = _used(run, "detector")
    own = [label for label, about in detectors.items() if not about.get("published")] or list(detectors)
    tracks = run.predictions[["dataset", "id"]].drop_duplicates().merge(run.tracks)
    kinds = [
        f"{len(rows):,} {kind} ({', '.join(rows.dataset.unique())})"
        for kind, rows in tracks.groupby("music", sort=False)
    ]
    commit, suite = run.meta.get("commit", ""), run.meta.get("suite")
    commit = commit and f" (commit {commit[:7]}{', with changes' * commit.endswith('-modified')})"
    of_suite = ""
    if suite:  # an experiment may add datasets to the suite's
        is_within = all(about["name"] in suite["datasets"] for about in _used(run, "dataset").values())
        name = f"suite {suite['name']} (fingerprint {suite['fingerprint'][:12]})"
        of_suite = f" of {name}" if is_within else f", which include {name}"
    sentences = [
        f"We evaluated {_listed(own)} with metrebench {_version(run)}{commit} on {len(tracks):,} tracks"
        f"{of_suite}: {_listed(kinds)}.",
        *(f"{label} {how}." for label in own if (how := _training(detectors[label]))),
        *dict.fromkeys(filter(None, (about.get("caveat") for about in _used(run, "dataset").values()))),
    ]
    return " ".join(sentences)


def _training(about: Mapping[str, Any]) -> str:
    steps = [f"was fitted on {_listed(about['train_on'])}"] if about.get("train_on") else []
    steps += (
        [f"was cross-validated in {about['cross_validate']} folds"] if about.get("cross_validate") else []
    )
    return " and ".join(steps)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _version(run: Run) -> str:
    """The release that made the run, or each of those that made the runs from which it was merged."""
    made = run.meta.get("runs", {"": run.meta}).values()
    return _listed(sorted({each.get("versions", {}).get("metrebench", __version__) for each in made}))


def _comment(text: str) -> str:
    return "% " + " ".join(text.replace("@", " at ").split())  # BibTeX would start an entry at any @


def _used(run: Run, kind: str) -> dict[str, Mapping[str, Any]]:
    return {label: run.meta[f"{kind}s"][label] for label in run.predictions[kind].unique()}


def _is_ours(detector: Mapping[str, Any]) -> bool:
    return detector["name"] in DETECTORS and not detector.get("external")


def _uses(run: Run) -> Iterator[tuple[str, tuple[str, ...]]]:
    yield "the benchmark", ("metrebench",)
    if run.predictions.beat_f.notna().any():
        yield "the measures of beats and bar lines", ("raffel2014mireval",)
    names = [about["name"] for about in _used(run, "detector").values() if _is_ours(about)]
    for name in names:
        yield f"the detector {name}", DETECTORS[name]
    for about in _used(run, "dataset").values():
        tracker, is_tracked = (
            about["conditions"].get("tracker", "gainza"),
            about["conditions"].get("beats") != "annotated",
        )
        if is_tracked and set(names) - set(_USE_NO_TRACKER):
            yield f"the beat tracker {tracker}", TRACKERS.get(tracker, ())
        for name in (about["name"], _corpus(about)):
            yield f"the dataset {name}", _dataset_keys(name)


def _dataset_keys(name: str) -> tuple[str, ...]:
    """The entries for a dataset, which may be a collection under an importer's name, such as gtzan-full."""
    return DATASETS.get(name) or DATASETS.get(collection_name(name), ())


def _corpus(dataset: Mapping[str, Any]) -> str:
    """The corpus that a dataset is made from, which is usually itself."""
    return str(dataset["params"].get("source") or registry.MADE_FROM.get(dataset["name"], dataset["name"]))


def _remarks(run: Run) -> Iterator[str]:
    """The credits that have no BibTeX entry, and a reminder for whatever the user supplied."""
    for about in _used(run, "detector").values():
        if not _is_ours(about) and not about.get("published"):
            yield f"metrebench has no reference for the detector {about['name']}; add your own."
    for label, about in _used(run, "dataset").items():
        name = _corpus(about)
        if corpus := corpora.known().get(name):
            yield f"Full credit for {name}: {corpus.citation} Licence: {corpus.licence}"
        elif not _dataset_keys(name) and (run.tracks.music[run.tracks.dataset == label] != "synthetic").any():
            yield f"metrebench has no reference for the dataset {label}; add your own."
