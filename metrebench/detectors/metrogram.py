"""librosa's metrogram (Cozens and Godsill) as a peer. It needs librosa 1.0 or later.

librosa gives the strength of each bar-to-beat ratio over time and no decision. We take the ratio that is
strongest over the whole piece, from the product of the Fourier (magnitude) and autocorrelation tempograms.
"""

import warnings

import numpy as np

from metrebench.contract.music import Music
from metrebench.errors import InputError
from metrebench.metre import Estimate, Panel, score_panel

SR = 22050
HOP_LENGTH = 512
FRAME_STEP = 8  # the window spans half a minute, so neighbouring frames say the same


def metrogram(music: Music, *, win_length: int = 1536, bars: tuple[int, ...] = (3, 4, 5, 7)) -> Estimate:
    """librosa's metrogram: the strongest ratio of bar to beat in the tempogram."""
    import librosa

    if win_length < 16 or not bars or min(bars) < 2:
        raise InputError("win_length must be 16 frames or more, and bars must list counts from 2 up")
    music.screen()
    onsets = librosa.onset.onset_strength(y=music.audio(SR), sr=SR, hop_length=HOP_LENGTH)
    grid = {"sr": SR, "hop_length": HOP_LENGTH}
    with warnings.catch_warnings(action="ignore"):  # a clip may be shorter than the window
        fourier = librosa.feature.fourier_tempogram(onset_envelope=onsets, win_length=win_length, **grid)
    lagged = librosa.feature.tempogram(onset_envelope=onsets, win_length=win_length, **grid)
    fourier_bpm = librosa.fourier_tempo_frequencies(win_length=win_length, **grid)
    lagged_bpm = librosa.tempo_frequencies(len(lagged), **grid)[1:]
    bpm = np.union1d(fourier_bpm, lagged_bpm)
    frames = slice(0, len(onsets), FRAME_STEP)
    tempogram = librosa.util.interp_broadcast(
        x1=lagged[1:, frames],
        x1_pos=lagged_bpm,
        x2=np.abs(fourier[:, frames]),
        x2_pos=fourier_bpm,
        interp_pos=bpm,
    )
    strength = librosa.feature.metrogram(tg=tempogram, freqs=bpm, factors=1 / np.array(bars))
    scores = dict(zip(bars, strength.mean(axis=1).tolist(), strict=True))
    best = max(scores, key=scores.__getitem__)
    seconds = np.arange(strength.shape[1]) * FRAME_STEP * HOP_LENGTH / SR
    picture = Panel(
        "image", "Metrogram", strength, seconds, "Time (s)", "Beats per bar", np.array(bars), "Strength"
    )
    return Estimate(best, evidence=lambda: [picture, score_panel(scores, best, "Mean strength")])
