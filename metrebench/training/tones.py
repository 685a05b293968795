"""Banks of single tones, from which training music is mixed far faster than a synthesizer plays it."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from metrebench.analysis.jit import kernel
from metrebench.errors import InputError
from metrebench.io.audio import resample
from metrebench.io.values import Notes
from metrebench.metre import Array
from metrebench.synthesis.render import render

SR = 22050
LOWEST, HIGHEST = 24, 96  # MIDI pitches; others are folded in by octaves
PITCHES = HIGHEST - LOWEST + 1
TONE_SECONDS, SLOT_SECONDS = 1.6, 2.0
TONE, SLOT = round(TONE_SECONDS * SR), round(SLOT_SECONDS * SR)
PROGRAMS = 120  # General MIDI's, less the sound effects. The drum kits follow them.
KITS = (0, 8, 16, 24, 25, 32, 40, 48)
VOICES = PROGRAMS + len(KITS)
FONTS = {
    "fluid": Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"),
    "musescore": Path("/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"),
}
NEEDS = (
    "apt-get install fluidsynth fluid-soundfont-gm musescore-general-soundfont-small espeak-ng"
    " asterisk-core-sounds-{en,it,fr,ru}-wav"
)
BANKS = ("default", *FONTS, "waves")


def _default_voice(voice: int) -> Array:
    """As the benchmark's renderer plays it. A closing piano note keeps the levels of voices comparable."""
    count = PITCHES + 1
    notes = Notes(
        onset=np.arange(count) * SLOT_SECONDS,
        duration=np.full(count, TONE_SECONDS),
        pitch=np.append(np.arange(LOWEST, HIGHEST + 1), 60),
        velocity=np.full(count, 100),
        program=np.append(np.full(PITCHES, voice % PROGRAMS), 0),
        drum=np.append(np.full(PITCHES, voice >= PROGRAMS), False),
    )
    audio = render(notes, count * SLOT_SECONDS)
    slots = np.resize(resample(audio.samples, audio.sr, SR), (count, SLOT))
    return slots[:-1, :TONE] * 0.1 / np.abs(slots[-1, : SR // 2]).max()


def _default(bank: Array) -> None:
    for voice in range(PROGRAMS + 1):
        bank[voice] = _default_voice(voice)
    bank[PROGRAMS + 1 :] = bank[PROGRAMS]


def _fluidsynth(bank: Array, font: Path) -> None:
    import mido

    if not shutil.which("fluidsynth") or not font.exists():
        raise InputError(f"training needs FluidSynth and {font}; on Debian, run: {NEEDS}")
    tick, held, rest = 0.1, 17, 1  # seconds, and two counts of ticks
    early = 1400  # samples: FluidSynth starts a note up to 45 ms before its time
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000)])
    for voice in range(VOICES):
        channel, program = (0, voice) if voice < PROGRAMS else (9, KITS[voice - PROGRAMS])
        track.append(mido.Message("program_change", channel=channel, program=program))
        for pitch in range(LOWEST, HIGHEST + 1):
            track.append(mido.Message("note_on", channel=channel, note=pitch, velocity=100, time=rest))
            track.append(mido.Message("note_off", channel=channel, note=pitch, time=held))
            track.append(mido.Message("control_change", channel=channel, control=120))
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "tones.mid"), Path(folder, "tones.raw")
        mido.MidiFile(ticks_per_beat=10, tracks=[track]).save(score)
        options = ["-niq", "-R0", "-C0", "-g0.5", f"-r{SR}", "-Traw", "-Os16"]
        subprocess.run(["fluidsynth", *options, "-F", sound, font, score], check=True, capture_output=True)
        samples = np.memmap(sound, np.int16, "r").reshape(-1, 2)
        for number in range(VOICES * PITCHES):
            start = round(((held + rest) * number + rest) * tick * SR) - early
            slot = samples[start : start + TONE + early].astype(np.float32) @ np.full(2, 2.0**-16, np.float32)
            first = int(np.argmax(np.abs(slot[:early]) > 5e-5))
            tone = slot[first : first + TONE]
            bank[number // PITCHES, number % PITCHES, : len(tone)] = tone


def _waves(bank: Array) -> None:
    """Plain oscillators and bursts of noise, as in chip music, drum machines and metronomes."""
    rng, time = np.random.default_rng(0), np.arange(TONE, dtype=np.float32) / SR
    hertz = 440 * 2 ** ((np.arange(LOWEST, HIGHEST + 1, dtype=np.float32) - 69) / 12)
    shapes = []
    for orders, slope in (((1,), 1), ((1, 2, 3), 1), (range(1, 16, 2), 1), (range(1, 13), 1), ((1, 3, 5), 2)):
        partials = (
            np.sin(2 * np.pi * n * np.outer(hertz, time)) * (n * hertz[:, None] < SR / 2) / n**slope
            for n in orders
        )
        shapes.append(sum(partials))
    for voice in range(PROGRAMS):
        decay = np.float32(rng.choice([0.1, 0.25, 0.6, 2, 9]))
        bank[voice] = (
            0.06 * shapes[rng.integers(len(shapes))] * np.exp(-time / decay) * np.minimum(time / 0.003, 1)
        )
    for kit in range(PROGRAMS, VOICES):
        for pitch in range(LOWEST, HIGHEST + 1):
            noise, vary = rng.normal(0, 0.5, TONE), rng.uniform(0.6, 1.6, 3)
            if pitch in (35, 36, 41, 43, 45, 47, 48, 50):
                low = 50 * vary[0] * 2 ** (max(pitch - 36, 0) / 9)
                sweep = np.cumsum(low * (1 + 2 * (kit % 3 > 0) * np.exp(-time / 0.025))) / SR
                tone = 2 * np.sin(2 * np.pi * sweep) * np.exp(-time / (0.08 * vary[1]))
            elif pitch in (37, 38, 39, 40):
                body = np.sin(2 * np.pi * 190 * vary[0] * time) * (kit % 2)
                tone = (noise + 0.6 * body) * np.exp(-time / (0.05 * vary[1]))
            else:
                ring = 0.3 if pitch in (49, 52, 55, 57) else 0.1 if pitch in (46, 51, 59) else 0.015
                tone = 0.3 * np.diff(noise, prepend=0) * np.exp(-time / (ring * vary[1]))
            bank[kit, pitch - LOWEST] = 0.12 * vary[2] * tone


def load(name: str, folder: Path) -> Array:
    """One of `BANKS` as (voices, pitches, samples), made on first use and kept in ``folder``."""
    path = folder / f"tones-{name}.npy"
    if not path.exists():
        makers: dict[str, Callable[[Array], None]] = {"default": _default, "waves": _waves}
        bank = np.zeros((VOICES, PITCHES, TONE), np.float32)
        makers.get(name, lambda bank: _fluidsynth(bank, FONTS[name]))(bank)
        bank *= 32767 / np.abs(bank[:, ::3]).max() / 2
        folder.mkdir(parents=True, exist_ok=True)
        np.save(
            partial := path.with_suffix(".partial.npy"), bank.clip(-32767, 32767, out=bank).astype(np.int16)
        )
        partial.replace(path)
    return np.asarray(np.load(path, mmap_mode="c"))


@kernel("void(float32[::1], int16[:, ::1], int64[::1], int64[::1], int64[::1], float64[::1], int64)")
def _add(
    mix: Array, tones: Array, which: Array, starts: Array, held: Array, gains: Array, release: int
) -> None:
    """A note that outlasts its tone goes back and forth over the tone's last third, slowly fading."""
    size = tones.shape[1]
    loop = size // 3
    for note in range(len(which)):
        tone, gain = tones[which[note]], np.float32(gains[note] / 32767)
        out = mix[starts[note] : starts[note] + held[note] + release]
        plain = min(held[note], size, len(out))
        for n in range(plain):
            out[n] += gain * tone[n]
        at, step = plain - 1, 1
        for n in range(plain, len(out)):
            if at + step >= size or (step < 0 and at <= size - loop):
                step = -step
            at += step
            if n >= size:
                gain *= np.float32(0.99997)
            fade = np.float32(min(1.0, (held[note] + release - n) / release))
            out[n] += gain * fade * fade * tone[at]


def mix(notes: Notes, seconds: float, bank: Array, kit: int = 0, release: float = 0.06) -> Array:
    """``seconds`` of the notes at `SR`. ``kit`` picks among `KITS`, and ``release`` is in seconds."""
    notes = notes.select((notes.onset >= 0) & (notes.onset < seconds))
    drum, pitch = notes.drum.astype(bool), notes.pitch.astype(np.int64)
    pitch = pitch - 12 * (-((HIGHEST - pitch) // 12)).clip(0) + 12 * (-((pitch - LOWEST) // 12)).clip(0)
    voice = np.where(drum, PROGRAMS + kit, np.where(notes.program < PROGRAMS, notes.program, 0))
    samples = np.zeros(round(seconds * SR), np.float32)
    _add(
        samples,
        bank.reshape(-1, TONE),
        voice.astype(np.int64) * PITCHES + pitch - LOWEST,
        np.round(notes.onset * SR).astype(np.int64),
        np.round(np.where(drum, 0.9, notes.duration.clip(0.03, 6)) * SR).astype(np.int64),
        (notes.velocity / 127.0) ** 2,
        round(release * SR),
    )
    return samples
