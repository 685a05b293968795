"""Banks of single tones, from which training music is mixed far faster than a synthesizer could play it.

A bank is an array of (instruments, pitches, samples). It is made on first use and kept in the cache folder.
"""

from __future__ import annotations

import io
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from metrebench.analysis.jit import kernel
from metrebench.errors import InputError
from metrebench.files import write_files
from metrebench.files.atomic import explained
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
NEEDS = "apt-get install fluidsynth fluid-soundfont-gm musescore-general-soundfont-small"
# "default" is the benchmark's own sound font, and "compact" one instrument from each of its families.
BANKS = ("default", "compact", *FONTS, "waves")
FAMILY_SIZE = 8  # General MIDI programs
SUSTAINED = np.r_[40:45, 48:55, 56:80]  # the programs of bowed strings, voices and winds
VIBRATO_HZ = (4.8, 6.5)


class Playing(NamedTuple):
    """How notes are played from a bank.

    Attributes:
        kit: an index into `KITS`.
        release: the seconds over which a note fades out.
        attack: the seconds over which a note of a `SUSTAINED` instrument fades in.
        vibrato: such a note's greatest departure from its pitch, in semitones.
    """

    kit: int = 0
    release: float = 0.06
    attack: float = 0.0
    vibrato: float = 0.0


PLAIN = Playing()


def _default_voice(voice: int) -> Array:
    """One instrument's tones, as the benchmark renders them. A last piano note sets their level."""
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


def _compact(bank: Array) -> None:
    for family in range(len(bank)):
        bank[family] = _default_voice(family * FAMILY_SIZE)


def _fluidsynth(bank: Array, font: Path) -> None:
    import mido

    if not shutil.which("fluidsynth") or not font.exists():
        raise InputError(f"this tone bank needs FluidSynth and {font}; on Debian, run: {NEEDS}")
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
        makers: dict[str, Callable[[Array], None]] = {
            "default": _default,
            "compact": _compact,
            "waves": _waves,
        }
        bank = np.zeros(
            (PROGRAMS // FAMILY_SIZE + 1 if name == "compact" else VOICES, PITCHES, TONE), np.float32
        )
        makers.get(name, lambda bank: _fluidsynth(bank, FONTS[name]))(bank)
        bank *= 32767 / np.abs(bank[:, ::3]).max() / 2
        content = io.BytesIO()
        np.save(content, bank.clip(-32767, 32767, out=bank).astype(np.int16))
        with explained(path, "METREBENCH_CACHE"):
            write_files(folder, {path.name: content})
    return np.asarray(np.load(path, mmap_mode="c"))


def level(bank: Array) -> np.float32:
    """The loudness of a bank's first tones, by which mixes from different banks are matched."""
    return np.float32(bank[: len(bank) // 3 : len(bank) // 16, 60 - LOWEST, :2000].std() / 1000)


@kernel("void(float32[::1], int16[:, ::1], int64[:, ::1], float64[:, ::1], int64)")
def _add_notes(mix: Array, tones: Array, notes: Array, shapes: Array, release: int) -> None:
    """Add notes to ``mix``. A note that outlasts its tone goes back and forth over the tone's last third.

    A row of ``notes`` is a tone's index, and the note's start, length and attack in samples. A row of
    ``shapes`` is its gain, and its vibrato's depth as a change of speed and rate in radians a sample.
    """
    size, block = tones.shape[1], 64  # the gain and the vibrato are constant within a block
    loop, looped = size // 3, np.empty(len(mix) + 4 * block, np.float32)
    for note in range(len(notes)):
        tone, (start, held, attack), (gain, depth, rate) = (
            tones[notes[note, 0]],
            notes[note, 1:],
            shapes[note],
        )
        out = mix[start : start + held + release]
        needed = min(len(out) + 3 * block, len(looped))
        looped[: min(needed, size)] = tone[: min(needed, size)]
        at, step = size - 1, -1
        for n in range(size, needed):
            at += step
            step = -1 if at == size - 1 else 1 if at == size - loop else step
            looped[n] = tone[at]
        for first in range(0, len(out), block):
            fade = min(1.0, (held + release - first) / release) ** 2 * min(1.0, (first + 1) / (attack + 1))
            scale = np.float32(gain / 32767 * fade * np.exp(-3e-5 * max(0, first - size)))
            part = out[first : first + block]
            if depth == 0:
                source = looped[first : first + block]
                for n in range(len(part)):
                    part[n] += scale * source[n]
                continue
            position = first + depth / rate * (1 - np.cos(rate * first))
            speed = 1 + depth * np.sin(rate * (first + block / 2))
            for n in range(len(part)):
                whole = int(position)
                part[n] += scale * (
                    looped[whole] + np.float32(position - whole) * (looped[whole + 1] - looped[whole])
                )
                position += speed


def mix(notes: Notes, seconds: float, bank: Array, playing: Playing = PLAIN) -> Array:
    """``seconds`` of the notes, as mono samples at `SR`."""
    notes = notes.select((notes.onset >= 0) & (notes.onset < seconds))
    drum, pitch = notes.drum.astype(bool), notes.pitch.astype(np.int64)
    pitch = pitch - 12 * (-((HIGHEST - pitch) // 12)).clip(0) + 12 * (-((pitch - LOWEST) // 12)).clip(0)
    voice = np.where(drum, PROGRAMS + playing.kit, np.where(notes.program < PROGRAMS, notes.program, 0))
    voice = voice.astype(np.int64) // (1 if len(bank) == VOICES else FAMILY_SIZE)
    sustained = np.isin(notes.program, SUSTAINED) & ~drum
    lengths = np.where(drum, 0.9, notes.duration.clip(0.03, 6))
    timing = np.round(SR * np.column_stack([notes.onset, lengths, playing.attack * sustained])).astype(
        np.int64
    )
    depth = (2 ** (min(playing.vibrato, 0.7) / 12) - 1) * (sustained & (lengths > 0.25))
    hertz = np.interp(notes.onset * 97 % 1 + pitch % 5, (0, 5), VIBRATO_HZ)  # each note has its own rate
    samples = np.zeros(round(seconds * SR), np.float32)
    _add_notes(
        samples,
        bank.reshape(-1, TONE),
        np.column_stack([voice * PITCHES + pitch - LOWEST, timing]),
        np.column_stack([(notes.velocity / 127.0) ** 2, depth, 2 * np.pi * hertz / SR]),
        round(playing.release * SR),
    )
    return samples
