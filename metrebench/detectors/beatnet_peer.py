"""BeatNet as a peer, in its offline mode: its causal network, decoded with madmom's bar-pointer model.

M. Heydari, F. Cwitkowitz and Z. Duan, "BeatNet: CRNN and particle filtering for online joint beat, downbeat
and meter tracking", 2021. Its own front door imports PyAudio and carries the network's state from one piece
into the next, so we call the three steps behind it.
"""

from importlib import resources

import numpy as np

from metrebench.contract.music import Music
from metrebench.detectors.madmom_peer import MAX_BPM, MIN_BPM, bar_decoder, from_positions
from metrebench.metre import Estimate

SR = 22050
FPS = 50
WINDOW = 1411  # samples: 64 ms
BARS = (2, 3, 4)
WEIGHTS = "models/model_1_weights.pt"  # the one that was trained without GTZAN


class BeatNet:
    """BeatNet's network with its offline decoder, for bars of 2, 3 or 4."""

    trained_on = ("ballroom", "beatles", "carnatic", "rock_corpus")

    def __init__(
        self, *, bars: tuple[int, ...] = BARS, min_bpm: float = MIN_BPM, max_bpm: float = MAX_BPM
    ) -> None:
        import torch
        from BeatNet.log_spect import LOG_SPECT
        from BeatNet.model import BDA

        torch.set_num_threads(1)  # tracks already run in parallel
        self.features = LOG_SPECT(sample_rate=SR, win_length=WINDOW, hop_size=SR // FPS, n_bands=[24])
        self.network = BDA(dim_in=272, num_cells=150, num_layers=2, device="cpu").eval()
        with (resources.files("BeatNet") / WEIGHTS).open("rb") as file:
            self.network.load_state_dict(torch.load(file, map_location="cpu", weights_only=True))
        self.at_rest = self.network.hidden, self.network.cell
        self.decode = bar_decoder(bars, min_bpm, max_bpm, FPS)

    def __call__(self, music: Music) -> Estimate:
        import torch

        music.screen()
        frames = torch.from_numpy(np.asarray(self.features.process_audio(music.audio(SR).copy()).T))
        self.network.hidden, self.network.cell = self.at_rest
        with torch.no_grad():
            probabilities = self.network.final_pred(self.network(frames[None])[0])[:2].numpy().T
        return from_positions("BeatNet", self.decode(probabilities.copy()), probabilities[:, 1], FPS)
