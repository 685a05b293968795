"""Recordings from Debian's games, model-labelled by an earlier round of training.

That model hears minutes of clean music, where the next gets seconds of degraded music, so the labels hold
more than the next could hear. A stretch is kept only if it gets the same bars at another speed and pitch.
"""

from __future__ import annotations

import functools
import multiprocessing
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from metrebench.detectors.fusion import decoder, network
from metrebench.detectors.fusion.judging import COSTS
from metrebench.detectors.fusion.postprocess import calibrated, class_logs
from metrebench.detectors.fusion.signatures import KIND_CLASS, KIND_LENGTH, KIND_TERNARY
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, SR, STEP_RATE, Spectra, analyse
from metrebench.errors import InputError
from metrebench.io.audio import read_audio, resample
from metrebench.metre import Array
from metrebench.training import sound
from metrebench.training.listening import hear_whole
from metrebench.training.pieces import TrainingPiece, grid_of, retimed_grid

SHARE = Path("/usr/share")
PACKAGES = {
    "asc-music": "games/asc/music",
    "colobot-common-sounds": "games/colobot/music",
    "drascula-music": "scummvm/drascula/audio",
    "extremetuxracer-data": "games/etr/music",
    "fillets-ng-data": "games/fillets-ng/music",
    "flare-game": "games/flare/mods/fantasycore/music",
    "freedroidrpg-data": "freedroidrpg/data/sound/music",
    "hedgewars-data": "games/hedgewars/Data/Music",
    "hyperrogue-music": "hyperrogue/music",
    "marsshooter-data": "games/marsshooter/audio/music",
    "naev-data": "naev/dat/snd/music",
    "openclonk-data": "games/openclonk/Music.ocg",
    "planetblupi-music-ogg": "planetblupi/music",
    "singularity-music": "games/singularity/music",
    "starfighter-data": "starfighter/music",
    "supertux-data": "games/supertux2/music",
    "supertuxkart-data": "games/supertuxkart/data/music",
    "trackballs-data": "games/trackballs/music",
    "warzone2100-music": "games/warzone2100/music",
    "wesnoth-1.16-music": "games/wesnoth/1.16/data/core/music",
    "widelands-data": "games/widelands/data/music",
    "xmoto-data": "games/xmoto/Textures/Musics",
}
HEARD_SECONDS, SHORTEST_SECONDS = 140, 28
OTHER_SPEEDS, OTHER_KEY = (0.91, 1.1), 2  # factors, and semitones
TOLERANCE = 0.06  # seconds
LONGEST_BAR = 4  # beats: a wrong odd metre would teach more than a right one
LEAST_CHANCE = 0.7  # of the signature's class


def files() -> list[tuple[str, Path]]:
    """Each recording, with its package."""
    if missing := [name for name, folder in PACKAGES.items() if not (SHARE / folder).is_dir()]:
        raise InputError(
            "training needs the music of some games; on Debian 12, run:"
            f" apt-get install --no-install-recommends {' '.join(missing)}"
        )
    return [
        (name, path)
        for name, folder in PACKAGES.items()
        for path in sorted((SHARE / folder).rglob("*"))
        if path.suffix in (".ogg", ".opus", ".mp3")
    ]


def _grid(weights: network.Weights, spectra: Spectra) -> Array | None:
    """The beats of the kind of bar that prevails, if it is a common one and its class is likely."""
    hearings = hear_whole(weights, spectra)
    path = decoder.decode(decoder.lattice(hearings, COSTS), COSTS)
    if path is None:
        return None
    kind = np.bincount(path.kinds, path.ends - path.times).argmax()
    own = path.kinds == kind
    chance = calibrated(class_logs(hearings, path.times[own]), 1.0)[KIND_CLASS[kind]]
    if KIND_LENGTH[kind] > LONGEST_BAR or chance < LEAST_CHANCE or own.sum() < 2:
        return None
    return grid_of(path.times[own], path.positions[own], KIND_LENGTH[kind], ternary=KIND_TERNARY[kind])


def agreed(grid: Array, other: Array) -> Array:
    """The longest unbroken run of ``grid``'s beats that ``other`` also has, in the same places in the bar."""
    twin = other[np.abs(grid["time"][:, None] - other["time"]).argmin(axis=1)]
    same = np.abs(twin["time"] - grid["time"]) < TOLERANCE
    for name in ("position", "length", "ternary"):
        same &= twin[name] == grid[name]
    gaps = grid["end"] - grid["time"]
    follows = grid["position"][1:] == (grid["position"][:-1] + 1) % grid["length"][:-1]
    follows &= np.abs(np.log(gaps[:-1] / np.median(gaps))) < 0.25
    edges = [0, *(1 + np.flatnonzero(~(follows & same[:-1] & same[1:]))), len(grid)]
    first, last = max(pairwise(edges), key=lambda run: run[1] - run[0])
    return grid[first : last - 1]  # the last beat's end is not vouched for


def _labelled(weights: network.Weights, source: tuple[str, Path]) -> TrainingPiece | None:
    package, path = source
    audio = read_audio(path, 0, HEARD_SECONDS)
    if len(audio.samples) < SHORTEST_SECONDS * audio.sr:
        return None
    spectra = analyse(resample(audio.samples, audio.sr, SR), 0)
    if (grid := _grid(weights, spectra)) is None:
        return None
    speed = OTHER_SPEEDS[int(np.median(np.diff(grid["time"])) > 0.5)]  # towards 120 a minute
    times = speed * np.arange(2 * int(spectra.steps / speed)) / FRAME_RATE
    if (other := _grid(weights, sound.transposed(sound.read_at(spectra, times), OTHER_KEY))) is None:
        return None
    grid = agreed(grid, retimed_grid(other, lambda each: each * speed))
    if not len(grid) or grid["end"][-1] - grid["time"][0] < SHORTEST_SECONDS:
        return None
    first, last = max(0, int((grid["time"][0] - 0.3) * STEP_RATE)), int(grid["end"][-1] * STEP_RATE)
    kept = Spectra(*(part.copy() for part in spectra.part(first, last)))
    name = f"{package}/{path.stem}"
    return TrainingPiece(
        kept, retimed_grid(grid, lambda each: each - first / STEP_RATE), "soundtracks", name, name
    )


def pieces(weights: network.Weights, processes: int) -> Iterator[TrainingPiece]:
    with multiprocessing.get_context("fork").Pool(processes) as pool:
        yield from filter(None, pool.imap(functools.partial(_labelled, weights), files(), chunksize=4))
