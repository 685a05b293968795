"""Small pieces of audio with known answers, and manifests of them."""

import numpy as np
import soundfile

SR = 22050


def tune(count, bpm=132, seconds=24, sr=SR, octave=1.0):
    """A bar of ``count`` plucked notes on different pitches, the first of them accented, over and over."""
    samples = np.zeros(int(seconds * sr), np.float32)
    t = np.arange(int(0.4 * sr)) / sr
    semitones = [0, 7, 12, 4, 16, 9, 14, 5, 19, 2, 11]
    for beat, start in enumerate(np.arange(0, seconds - 0.5, 60 / bpm)):
        answer = 1 if count == 3 and beat % 6 == 5 else 0  # an exact loop of three is one of nine as well
        pitch = 196 * octave * 2 ** ((semitones[beat % count] + answer) / 12)
        note = sum(np.sin(2 * np.pi * pitch * k * t) / k for k in (1, 2, 3, 4)) * np.exp(-12 * t)
        samples[round(start * sr) :][: len(t)] += note * (0.4 if beat % count == 0 else 0.25)
    return samples


def babble(seconds=25, sr=SR, seed=0):
    """Something like speech: gliding, buzzy syllables of uneven length, in phrases."""
    rng, parts = np.random.default_rng(seed), []
    while sum(map(len, parts)) < seconds * sr:
        t = np.arange(int(rng.uniform(0.08, 0.33) * sr)) / sr
        pitch = rng.uniform(110, 170) * 2 ** (rng.uniform(-1.2, 1.2) * t)
        phase, formants = 2 * np.pi * np.cumsum(pitch) / sr, rng.uniform([300, 900], [800, 2400])
        gains = [np.exp(-(((k * pitch[0] - formants) / 180) ** 2)).sum() + 0.02 for k in range(1, 25)]
        parts.append(
            sum(gain * np.sin(k * phase) for k, gain in enumerate(gains, 1)) * np.hanning(len(t)) ** 0.5
        )
        parts.append(0.15 * rng.normal(size=int(rng.uniform(0, 0.08) * sr)))
        parts.append(np.zeros(int(rng.uniform(0.2, 0.6) * sr) * (rng.random() < 0.12)))
    return (0.2 * np.concatenate(parts)).astype(np.float32)


def write_corpus(folder, counts=(3, 4, 5, 7), seconds=14):
    """WAV files and their manifest. Each track has a tempo of its own, so no two files are alike."""
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["id,path,metre,genre"]
    for i, count in enumerate(counts):
        soundfile.write(folder / f"{i}.wav", tune(count, 150 + i, seconds + i / 4), SR)
        rows.append(f"{i:05},{i}.wav,{count},{'odd' if count > 4 else 'plain'}")
    (folder / "manifest.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return folder / "manifest.csv"
