"""An example plugin: a bar is the distance at which loud beats come back."""

import numpy as np

import metrebench


@metrebench.detector(version=1, trained_on=[])
def accent(music: metrebench.Music, *, window: float = 0.1) -> metrebench.Estimate:
    """Correlate the loudness of beats that are a bar apart."""
    sr = 11025
    samples = music.audio(sr)
    loudness = np.array([np.square(samples[int(t * sr) :][: int(window * sr)]).sum() for t in music.beats])
    if len(loudness) < 24:
        raise metrebench.Abstain("fewer than 24 beats")
    loudness -= loudness.mean()
    scores = {bar: np.mean(loudness[bar:] * loudness[:-bar]) for bar in (3, 4, 5, 7, 9, 11)}
    return metrebench.Estimate(max(scores, key=scores.__getitem__), tempo=music.tempo)
