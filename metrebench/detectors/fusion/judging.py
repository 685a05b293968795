"""From heard windows to an estimate, or to the reason why there is none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from metrebench.detectors.fusion import decoder
from metrebench.detectors.fusion.bar_features import LENGTHS
from metrebench.detectors.fusion.decoder import Costs, Path
from metrebench.detectors.fusion.hinting import disagreement, meant
from metrebench.detectors.fusion.inference import Hearing
from metrebench.detectors.fusion.plots import panels
from metrebench.detectors.fusion.postprocess import answer, tempo_of
from metrebench.detectors.fusion.signatures import kinds_of
from metrebench.errors import Abstain
from metrebench.metre import Estimate, Hints

SHORTEST_SECONDS = 3.0
COSTS, NO_HINTS = Costs(), Hints()


def require_length(seconds: float) -> None:
    if seconds < SHORTEST_SECONDS:
        raise Abstain(f"too short: {seconds:.1f} s of sound, and {SHORTEST_SECONDS:.0f} s are needed")


def _no_metre(hearings: Sequence[Hearing]) -> Abstain:
    pulses = [max(each.pulses, key=lambda pulse: pulse.counted.mean()) for each in hearings if each.pulses]
    steady = [np.diff(pulse.times) for pulse in pulses if np.exp(pulse.counted).mean() > 0.5]
    if len(steady) > len(hearings) / 2:
        bpm = tempo_of(np.concatenate(steady))
        return Abstain(
            f"no metre: the beats, at {bpm:.0f} bpm, are all alike, or a bar has over {LENGTHS[-1]}"
        )
    return Abstain(
        "no steady pulse: this sounds like speech, steady noise, a steady tone, or notes in free time"
    )


def _search(hearings: Sequence[Hearing], hints: Hints, costs: Costs) -> Path | None:
    kinds = [kind for signature in hints.signatures for kind in kinds_of(signature)]
    offer = decoder.lattice(hearings, costs, kinds)
    path = decoder.decode(offer, costs)
    if offer is not None and path is None and (hints.bpm or hints.signatures):
        offer = offer._replace(
            rests=np.arange(len(offer.rests)) * -100.0
        )  # the user says that there is a metre
        path = decoder.decode(offer, costs)
    if offer is not None and path is not None and hints.downbeat is not None:
        return decoder.decode(decoder.anchored(offer, path, meant(hints.downbeat, path)), costs)
    return path


def judge(
    hearings: Sequence[Hearing],
    sharpness: float,
    hints: Hints = NO_HINTS,
    unaided: Sequence[Hearing] = (),
    costs: Costs = COSTS,
) -> Estimate:
    """``unaided`` are the same windows heard without the hints' tempo, for telling if the hints are wrong."""
    if (path := _search(hearings, hints, costs)) is None:
        raise _no_metre(hearings)
    estimate, chances = answer(path, hearings, sharpness, hints.signatures)
    doubt = None
    if hints and (free := _search(unaided or hearings, NO_HINTS, costs)) is not None:
        doubt = disagreement(hints, *answer(free, unaided or hearings, sharpness), free)
    elif hints:
        doubt = f"without hints there is {_no_metre(unaided or hearings)}"
    return replace(estimate, disagreement=doubt, evidence=lambda: panels(hearings, estimate, chances))
