"""Runs made from stated answers, with no music and no detector."""

from dataclasses import dataclass

from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.plan import Part
from metrebench.contract.registry import Spec
from metrebench.datasets.listening import Conditions
from metrebench.datasets.track import Dataset, Track
from metrebench.io.text import parse_metre


@dataclass(frozen=True)
class Unheard:
    kind: str


def make_run(
    datasets, *, music=None, specs=None, checksums=None, columns=None, conditions=None, seconds=None
):
    """``datasets`` maps a name to ``({id: metre}, {detector: answers})``. An answer of None abstains."""
    parts = []
    for name, (metres, answers) in datasets.items():
        source = Unheard((music or {}).get(name, "recorded"))
        tracks = [
            Track(key, source, parse_metre(str(metre)), columns=(columns or {}).get(key, {}))
            for key, metre in metres.items()
        ]
        detectors = {label: (specs or {}).get(label, Spec(label, "")) for label in answers}
        parts.append(Part(name, Dataset(name, tracks), detectors, Conditions(**(conditions or {}))))
    recorder = Recorder(parts)
    for part in parts:
        for i, track in enumerate(part.dataset.tracks):
            recorder.add_track(part.label, track, (checksums or {}).get(track.id, f"sum of {track.id}"))
            for label, answers in datasets[part.label][1].items():
                outcome = {"status": "ok", "estimate": answers[i], "seconds": (seconds or {}).get(label, 0.1)}
                if answers[i] is None:
                    outcome = {"status": "abstained", "message": f"unsure of {track.id}"}
                recorder.add_outcome(part.label, label, track, outcome)
    return recorder.finish("family", {})


AWKWARD = [
    "</script><script>window.hacked=1</script>",
    '<img src=x onerror="window.hacked=1">',
    r"\input{missing} 100% $5 & #1 ~^_",
    "[x] *a* | `b` {{ 7*7 }}",
    "=1+1",
    "Şarkı Пайдушко 七拍子 سماعي 🥁",
    "長" * 400,
    "00083",
]


def awkward_run():
    """Every awkward text is a track, a genre and a detector, and two of them are datasets."""
    metres = dict.fromkeys(AWKWARD, 3)
    answers = {name: [None, *[4] * 7] for name in AWKWARD}
    columns = {name: {"genre": name} for name in AWKWARD}
    return make_run(dict.fromkeys(AWKWARD[1:3], (metres, answers)), columns=columns)
