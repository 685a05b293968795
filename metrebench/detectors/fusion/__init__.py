"""`fusion`, metrebench's own detector of beats, bar lines and time signatures.

`detector` shows the four steps of the method in order. The modules behind them are:

1. `spectrograms` and `features`, which turn audio into the input of the frame network.
2. `inference`, which runs the frame network, tracks candidate beat sequences on its activations
   (`beat_candidates`), and runs the bar network on each candidate's features (`bar_features`).
3. `decoder` and `viterbi`, which find one path of beats and bar positions through all the candidates,
   and `edges`, `onset_fit`, `metrical_level` and `hints`, which adjust that path.
4. `path_to_estimate` and `confidence`, which turn that path into sections, a signature and probabilities.

`loops` answers for a loop that is too short for these steps, and `live` runs them on a stream.
`config` holds every setting that can be tuned without retraining, and `model_folder` loads the weights. The
networks themselves are defined in `metrebench.training.model`. docs/detectors/fusion.md describes the method.
"""

from metrebench.detectors.fusion.detector import Fusion

__all__ = ["Fusion"]
