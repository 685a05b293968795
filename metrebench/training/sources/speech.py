"""Speech, as an example of sound that has no metre: recorded telephone prompts, and synthesised nonsense."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from metrebench.detectors.fusion.spectrograms import SR, Spectrograms, analyse
from metrebench.errors import InputError
from metrebench.io.audio import read_audio, resample
from metrebench.training.pieces import TrainingPiece

PROMPTS = Path("/usr/share/asterisk/sounds")
N_RECORDED, PROMPTS_IN_A_PASSAGE = 20, 12  # for each speaker
N_SYNTHETIC, WORDS_IN_A_PASSAGE = 40, 110
ESPEAK_SR, WAV_HEADER_BYTES = 22050, 44
_SYLLABLES = [
    onset + vowel + coda for onset in ("", *"bdfghklmnprstvw") for vowel in "aeiou" for coda in ("", *"nrstl")
]


def read_speech(voices: Sequence[str]) -> Iterator[TrainingPiece]:
    """Passages of about half a minute. A voice is ``espeak``, or the folder of one of Asterisk's speakers."""
    for voice in voices:
        for seed in range(N_SYNTHETIC if voice == "espeak" else N_RECORDED):
            sound = _synthetic(seed) if voice == "espeak" else _recorded(voice, seed)
            name = f"{'speech' if voice == 'espeak' else voice} {seed}"
            yield TrainingPiece(sound, group=name, origin={"id": name, "source": voice})


def _synthetic(seed: int) -> Spectrograms:
    if not shutil.which("espeak-ng"):
        raise InputError("this source needs eSpeak NG; on Debian, run: apt-get install espeak-ng")
    rng = np.random.default_rng(seed)
    words = [
        "".join(rng.choice(_SYLLABLES, rng.integers(1, 4))) + rng.choice([",", ".", *[""] * 10])
        for _ in range(WORDS_IN_A_PASSAGE)
    ]
    voice = rng.choice(["en", "de", "it", "fr", "es"]) + rng.choice(["+m1", "+m3", "+f2", "+f4", ""])
    options = ["-v", voice, "-s", str(rng.integers(90, 200)), "-p", str(rng.integers(30, 99)), "--stdout"]
    wav = subprocess.run(["espeak-ng", *options, " ".join(words)], check=True, capture_output=True).stdout
    return analyse(resample(np.frombuffer(wav[WAV_HEADER_BYTES:], "<i2").astype(np.float32), ESPEAK_SR, SR))


def _recorded(speaker: str, seed: int) -> Spectrograms:
    if not (paths := sorted((PROMPTS / speaker).glob("*.wav"))):
        raise InputError(
            f"there are no prompts in {PROMPTS / speaker}; on Debian, run:"
            f" apt-get install asterisk-core-sounds-{speaker[:2]}-wav"
        )
    chosen = np.random.default_rng(seed).integers(len(paths), size=PROMPTS_IN_A_PASSAGE)
    spoken = [read_audio(paths[n]) for n in chosen]
    return analyse(np.concatenate([resample(each.samples, each.sr, SR) for each in spoken]))
