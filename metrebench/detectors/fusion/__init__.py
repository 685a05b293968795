"""`fusion`: beats from one small network, and bars from a second that combs the beats of several pulses.

Music passes through `spectra`, `frames`, `pulses` and `beatwise` into `network`, a window at a time
(`hearing`); `decoding` finds one path through it all, and `answering` puts that in a musician's terms.
docs/detectors/fusion.md is the model card.
"""

from metrebench.detectors.fusion.detector import Fusion

__all__ = ["Fusion"]
