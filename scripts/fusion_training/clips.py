"""Make a take's clips, by varying its tempo, timbre, room and metre, and gather the evidence in each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from scipy.signal import lfilter

from fusion_training.classical import interpreted
from fusion_training.splice import splice, whole_bars
from fusion_training.takes import FIRST_TRAINING_SEED, POOLED, Take, stable_hash
from metrebench.analysis.onsets import SR
from metrebench.contract.music import Music, lead_in
from metrebench.datasets.listening import Conditions, listen
from metrebench.detectors.fusion.evidence import Evidence, gather, windows
from metrebench.errors import Abstain
from metrebench.io.audio import read_audio, resample
from metrebench.io.values import Audio, Beats, Notes
from metrebench.metre import Array
from metrebench.synthesis.composer import compose
from metrebench.synthesis.degrade import degrade
from metrebench.synthesis.render import render

UNMETRED = 0  # the count of a clip that has no metre
_MELODY_PROGRAMS = (
    0,
    0,
    4,
    6,
    11,
    15,
    21,
    24,
    25,
    40,
    41,
    42,
    46,
    48,
    52,
    56,
    65,
    68,
    71,
    73,
    75,
    104,
    105,
    107,
)
_NO_BEATS = Beats(np.zeros(0), np.zeros(0, int))


class Clip(NamedTuple):
    """``role`` is ``test``, ``plain`` or ``spliced``."""

    role: str
    beats_per_bar: int
    samples: Array
    beats: Beats


def _moved(beats: Beats, times: Array) -> Beats:
    return replace(beats, times=times)


def _performed(notes: Notes, beats: Beats, rng: np.random.Generator, *, freely: bool) -> tuple[Notes, Beats]:
    """The notes at another tempo and pitch, often on other instruments, and sometimes with rubato."""
    scale = np.exp(rng.uniform(-0.25, 0.5 if freely else 0.2))
    clock = np.arange(-1.0, notes.end + 2, 0.25)
    sway = np.convolve(rng.normal(size=len(clock) + 11), np.hanning(12) / 2, "valid")
    played = (
        np.cumsum(np.exp(sway * rng.choice([0.02, 0.04, 0.08] if freely else [0, 0, 0.02, 0.06])))
        * 0.25
        * scale
    )
    played -= played[4]
    onset, end = (np.interp(times, clock, played) for times in (notes.onset, notes.onset + notes.duration))
    program = notes.program
    if rng.random() < 0.6:
        program = rng.choice(_MELODY_PROGRAMS, 128)[program] if len(np.unique(program)) < 4 else program
    pitch = np.where(notes.drum, notes.pitch, np.clip(notes.pitch.astype(int) + rng.integers(-6, 5), 21, 100))
    notes = replace(notes, onset=onset, duration=end - onset, pitch=pitch, program=program)
    return notes, _moved(beats, np.interp(beats.times, clock, played, left=-9, right=1e6))


def spoken(files: Sequence[Path]) -> Array:
    """Up to 40 s of these files, one after another."""
    return np.concatenate([resample(audio.samples, audio.sr, SR) for audio in map(read_audio, files)])[
        : 40 * SR
    ]


def _source(take: Take, rng: np.random.Generator) -> tuple[Audio, Beats]:
    if take.speech:
        return Audio(spoken(take.speech), SR), _NO_BEATS
    if take.track is None:
        piece = compose(FIRST_TRAINING_SEED + int(take.name), take.composed_count)
        return render(piece.notes, piece.duration), piece.beats
    content, beats = take.track.source.read(0.0, None), take.track.beats or _NO_BEATS
    if isinstance(content, Audio):
        return content, beats
    start = max(rng.uniform(0, max(content.end - 45, 0)) if take.number else 0.0, float(content.onset[0]))
    freely = take.corpus == "classical"
    notes, beats = _performed(
        content.excerpt(start, start + 52), _moved(beats, beats.times - start), rng, freely=freely
    )
    return render(interpreted(notes, rng), 28.0) if freely else render(notes, 40.0), beats


def _roughened(clip: Clip, rng: np.random.Generator, take: Take) -> Clip:
    """The clip at another speed and length, through another room and microphone."""
    samples, times = clip.samples, clip.beats.times
    recorded = bool(take.speech or (take.track and take.track.source.kind == "recorded"))
    in_a_hall = 0.5 * (take.corpus == "classical")
    if recorded or clip.role == "spliced":
        stretch = np.exp(rng.uniform(-0.2, 0.2))
        samples, times = soxr.resample(samples, SR, SR * stretch, "LQ"), times * stretch
    if rng.random() < 0.4 + in_a_hall:
        length = round(rng.uniform(12, 30) * SR)
        first = int(rng.integers(max(len(samples) - length, 1)))
        samples, times = samples[first : first + length], times - first / SR
    tilt = rng.uniform(-0.7, 0.7)
    audio = Audio(lfilter([1, min(tilt, 0)], [1, -max(tilt, 0)], samples[: 45 * SR]).astype(np.float32), SR)
    for kind, chance, low, high in (
        ("reverb", 0.35 + in_a_hall, 0.3, 2.0),
        ("telephone", 0.08, 2500, 4000),
        ("noise", 0.2, 8, 35),
    ):
        if rng.random() < chance:
            audio = degrade(audio, kind, rng.uniform(low, high), int(rng.integers(2**31)))[0]
    return clip._replace(samples=audio.samples, beats=_moved(clip.beats, times))


def _scrambled(samples: Array, rng: np.random.Generator) -> Array:
    """Scraps of random length from random places: the same sounds, with no pulse."""
    lengths = (rng.lognormal(np.log(rng.uniform(0.15, 0.4)), 0.5, 200).clip(0.05, 2) * SR).astype(int)
    scraps = [
        samples[(first := rng.integers(len(samples) - n)) : first + n] * np.hanning(n) ** 0.3 for n in lengths
    ]
    return np.concatenate(scraps)[: len(samples)].astype(np.float32)


def clips(take: Take, audio_cache: Path) -> Iterator[Clip]:
    """Every clip of a take. They depend only on its name and number."""
    count = take.track.metre.count if take.track and take.track.metre else take.composed_count or UNMETRED
    if take.track and take.corpus in POOLED and take.number == 0:
        music, beats = listen(take.track, Conditions())
        beats = _moved(beats, beats.times - lead_in(music)) if beats else _NO_BEATS
        for start, samples in windows(music.audio(SR)):
            yield Clip("test", count, samples, _moved(beats, beats.times - start))
    if not (stored := audio_cache / f"{take.key}.npz").exists():
        audio, beats = _source(take, np.random.default_rng([stable_hash(take.key), 0]))
        samples = resample(audio.samples, audio.sr, SR)
        positions = np.zeros(len(beats.times), int) if beats.positions is None else beats.positions
        np.savez(stored, samples=samples.astype(np.float16), times=beats.times, positions=positions)
    with np.load(stored) as saved:
        samples, beats = saved["samples"].astype(np.float32), Beats(saved["times"], saved["positions"])
    if len(samples) < 10 * SR:
        return
    rng = np.random.default_rng([stable_hash(take.key), 1])
    for _ in range(take.plain):
        yield _roughened(Clip("plain", count, samples, beats), rng, take)
    bars = whole_bars(beats, len(samples) / SR)
    targets = (
        [3, 4, 5, 7, 9, 3, 5, 7, 9, 11, 3, 4] if take.corpus != "essen" else [5, 7, 9, 11, 5, 7, 9, 3, 4]
    )
    for target in rng.permutation(targets)[: take.spliced if bars else 0]:
        if (made := splice(samples, SR, bars, int(target), rng)) and len(made[0]) > 10 * SR:
            yield _roughened(Clip("spliced", int(target), *made), rng, take)
    if rng.random() < 0.04:
        yield Clip("spliced", UNMETRED, _scrambled(samples, rng), _NO_BEATS)


def _row(clip: Clip) -> dict[str, Array]:
    samples, times = clip.samples, clip.beats.times
    if clip.role != "test":
        music = Music(Audio(samples, SR))
        music.screen()
        samples, times = music.audio(SR), times - lead_in(music)
    evidence = gather(samples)
    inside = (times > -0.07) & (times < len(samples) / SR)
    downbeats = times[inside & (clip.beats.positions == 1)]
    on_downbeat = (np.abs(evidence.times[..., None] - downbeats) < 0.07).any(axis=2)
    bar = np.median(np.diff(downbeats)) if len(downbeats) > 2 else np.nan
    fields = {name: getattr(evidence, name) for name in Evidence._fields if name != "times"}
    halves = {name: fields[name].astype(np.float16) for name in ("lags", "accents")}
    about = {"role": clip.role, "count": clip.beats_per_bar, "bar": bar, "on_downbeat": on_downbeat}
    return fields | halves | {name: np.array(value) for name, value in about.items()}


def prepare(take: Take, folder: Path) -> Path:
    """Save the evidence of all of a take's clips, unless that is done already."""
    path = folder / "evidence" / f"{take.key}.npz"
    if not path.exists():
        rows = []
        for clip in clips(take, folder / "audio"):
            try:
                rows.append(_row(clip))
            except Abstain:  # a stretch of silence
                continue
        draft = path.with_suffix(".draft.npz")
        np.savez(draft, **{name: np.stack([row[name] for row in rows]) for name in (rows[0] if rows else ())})  # type: ignore[arg-type]
        draft.rename(path)
    return path
