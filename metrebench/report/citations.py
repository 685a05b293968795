"""BibTeX for the methods and corpora that a run used. The entries are in templates/references.bib."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any

from metrebench.datasets import corpora
from metrebench.runs.run import Run

_BEAT_TRACKER = ("davies2007context", "ellis2007beat")
_MADMOM = ("bock2016joint", "bock2016madmom")
# The keys of the entries to cite. An empty list means that metrebench itself is the only source.
DETECTORS = {
    **dict.fromkeys(("acf", "bsm_edm", "bsm_cosine", "bsm_kl"), ("gainza2009automatic",)),
    **dict.fromkeys(("periodicity", "band_dft"), ("flannick_detecting",)),
    **dict.fromkeys(("madmom", "madmom_all"), _MADMOM),
    **dict.fromkeys(("fusion", "majority"), ()),
    "asm": ("gainza2007time",),
    "ioi": ("jansson2011automatic",),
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
    "band": ("goto2002rwc",),
    "grooves": ("gillick2019learning",),
    "drums": ("southall2017mdb",),
    "classical": ("gotham2022lieder", "gotham2023quartet"),
    "excerpts": ("gouyon2006experimental",),
    "ballroom": ("gouyon2006experimental",),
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
_MADE_FROM = {"whole_pieces": "arrangements"}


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
    blocks = [f"{_comment('For ' + ', '.join(own) + '.')}\n{known[key]}" for key, own in uses.items()]
    return "\n\n".join([*blocks, *dict.fromkeys(map(_comment, _remarks(run)))]) + "\n"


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
        yield f"the dataset {about['name']}", DATASETS.get(about["name"], ())


def _remarks(run: Run) -> Iterator[str]:
    """The credits that have no BibTeX entry, and a reminder for whatever the user supplied."""
    for about in _used(run, "detector").values():
        if not _is_ours(about):
            yield f"metrebench has no reference for the detector {about['name']}; add your own."
    for label, about in _used(run, "dataset").items():
        name = _MADE_FROM.get(about["name"], about["name"])
        if corpus := corpora.known().get(name):
            yield f"Full credit for {name}: {corpus.citation} Licence: {corpus.licence}"
        elif name not in DATASETS and (run.tracks.music[run.tracks.dataset == label] != "synthetic").any():
            yield f"metrebench has no reference for the dataset {label}; add your own."
