"""Speech, which has no metre: real telephone prompts, and nonsense from a synthesizer."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from metrebench.detectors.fusion.spectrograms import SR, Spectra, analyse
from metrebench.errors import InputError
from metrebench.io.audio import read_audio, resample
from metrebench.training.pieces import TrainingPiece
from metrebench.training.studies import NO_GRID
from metrebench.training.tones import NEEDS

PROMPTS = Path("/usr/share/asterisk/sounds")
SPEAKERS = ("en_US_f_Allison", "it_IT_m_Carlo", "fr_CA_f_June", "ru_RU_f_IvrvoiceRU")
PASSAGES, PROMPTS_IN_A_PASSAGE = 20, 12  # of each speaker
N_SYNTHETIC = 40
_SYLLABLES = [
    onset + vowel + coda for onset in ("", *"bdfghklmnprstvw") for vowel in "aeiou" for coda in ("", *"nrstl")
]


def _synthetic(seed: int) -> Spectra:
    """Half a minute or more of nonsense words, in one of eSpeak's voices."""
    if not shutil.which("espeak-ng"):
        raise InputError(f"training needs eSpeak NG; on Debian, run: {NEEDS}")
    rng = np.random.default_rng(seed)
    words = [
        "".join(rng.choice(_SYLLABLES, rng.integers(1, 4))) + rng.choice([",", ".", *[""] * 10])
        for _ in range(110)
    ]
    voice = rng.choice(["en", "de", "it", "fr", "es"]) + rng.choice(["+m1", "+m3", "+f2", "+f4", ""])
    options = ["-v", voice, "-s", str(rng.integers(90, 200)), "-p", str(rng.integers(30, 99)), "--stdout"]
    wav = subprocess.run(["espeak-ng", *options, " ".join(words)], check=True, capture_output=True).stdout
    return analyse(resample(np.frombuffer(wav[44:], "<i2").astype(np.float32), 22050, SR), 0)


def _recorded(speaker: str, seed: int) -> Spectra:
    if not (paths := sorted((PROMPTS / speaker).glob("*.wav"))):
        raise InputError(f"training needs the prompts in {PROMPTS / speaker}; on Debian, run: {NEEDS}")
    chosen = np.random.default_rng(seed).integers(len(paths), size=PROMPTS_IN_A_PASSAGE)
    spoken = [read_audio(paths[n]) for n in chosen]
    return analyse(np.concatenate([resample(each.samples, each.sr, SR) for each in spoken]), 0)


def speeches() -> Iterator[TrainingPiece]:
    for seed in range(N_SYNTHETIC):
        yield TrainingPiece(_synthetic(seed), NO_GRID, "speech", f"speech {seed}")
    for speaker in SPEAKERS:
        for seed in range(PASSAGES):
            yield TrainingPiece(_recorded(speaker, seed), NO_GRID, "speech", f"{speaker} {seed}")
