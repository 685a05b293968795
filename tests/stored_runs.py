"""Runs made from stated answers, with no music and no detector."""

from dataclasses import dataclass

import numpy as np

from metrebench.benchmark import scored_times
from metrebench.benchmark.assembly import Recorder
from metrebench.benchmark.plan import Part
from metrebench.contract.prediction import Prediction
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets.detector_input import Conditions
from metrebench.datasets.track import Dataset, Track
from metrebench.io.values import Beats
from metrebench.metre import parse_metre


@dataclass(frozen=True)
class Unheard:
    """A track's source that has a kind of music, but no music."""

    kind: str


def make_run(
    datasets, *, music=None, specs=None, checksums=None, columns=None, conditions=None, seconds=None
):
    """``datasets`` maps a name to ``({id: metre}, {detector: answers})``.

    An answer is a count, a dict of a prediction's columns, or None, which abstains.
    """
    parts = []
    for name, (metres, answers) in datasets.items():
        source = Unheard((music or {}).get(name, "recorded"))
        tracks = [
            Track(key, source, parse_metre(str(metre)), columns=(columns or {}).get(key, {}))
            for key, metre in metres.items()
        ]
        detectors = {label: (specs or {}).get(label, DetectorSpec(label, "")) for label in answers}
        parts.append(Part(name, Dataset(name, tracks), detectors, Conditions(**(conditions or {}))))
    recorder = Recorder(parts)
    for part in parts:
        for i, track in enumerate(part.dataset.tracks):
            recorder.add_track(part.label, track, (checksums or {}).get(track.id, f"sum of {track.id}"))
            for label, answers in datasets[part.label][1].items():
                outcome = {"status": "ok", "estimate": answers[i], "seconds": (seconds or {}).get(label, 0.1)}
                if isinstance(answers[i], dict):
                    outcome |= answers[i]
                if answers[i] is None:
                    outcome = {"status": "abstained", "message": f"unsure of {track.id}"}
                recorder.add_prediction(part.label, label, track, Prediction(**outcome))
    return recorder.finish("family", {})


def grid(bar, *, gap=0.5, late=0.0, seconds=20):
    """Even beats in bars of ``bar``."""
    count = round(seconds / gap)
    return Beats(late + gap * np.arange(count), np.arange(count) % bar + 1)


def timed_run(references, answers, *, metres=None, groups=None):
    """``references`` maps ids to `Beats`, and ``answers`` maps detectors to a list of `Beats` or None."""
    metres = metres or {key: str(beats.positions.max()) for key, beats in references.items()}
    tracks = [
        Track(
            key,
            Unheard("recorded"),
            parse_metre(metres[key]) if metres[key] else None,
            left_out="" if metres[key] else "mixed metre",
            beats=beats,
            group=(groups or {}).get(key, ""),
        )
        for key, beats in references.items()
    ]
    recorder = Recorder(
        [Part("songs", Dataset("songs", tracks), {name: DetectorSpec(name, "") for name in answers})]
    )
    for i, track in enumerate(tracks):
        recorder.add_track("songs", track, f"sum of {track.id}")
        for name, found in answers.items():
            outcome = {"status": "abstained"}
            if beats := found[i]:
                tempo = 60 / (beats.times[1] - beats.times[0])
                outcome = {"status": "ok", "estimate": int(beats.positions.max()), "tempo": tempo}
                outcome |= scored_times.answer(beats.times, beats.downbeats, (0, np.inf))
            recorder.add_prediction("songs", name, track, Prediction(**outcome))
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
