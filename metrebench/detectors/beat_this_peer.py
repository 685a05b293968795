"""Beat This! as a peer, through the beat-this package.

F. Foscarin, J. Schlüter and G. Widmer, "Beat this! Accurate beat tracking without DBN postprocessing", 2024.
It gives beats and downbeats, and no metre: the count is ours, the commonest number of beats between two
downbeats.
"""

from pathlib import Path

import numpy as np

from metrebench.contract.interface import LONGEST_BAR
from metrebench.contract.music import Music
from metrebench.errors import Abstain, InputError
from metrebench.metre import Array, Estimate, typical_interval

SR = 22050


def from_times(beats: Array, downbeats: Array) -> Estimate:
    """The estimate in a tracker's times. Each downbeat is one of the beats."""
    lengths = np.diff(np.searchsorted(beats, downbeats))
    lengths = lengths[(lengths > 0) & (lengths <= LONGEST_BAR)]
    if not len(lengths):
        raise Abstain("Beat This! found no whole bar")
    count = int(np.bincount(lengths).argmax())
    return Estimate(count, tempo=60 / typical_interval(np.diff(beats)), beats=beats, downbeats=downbeats)


class BeatThis:
    """Beat This!, a transformer that marks beats and downbeats with no model of the bar."""

    # Those of its training sets that our corpora or importers hold, under our names for them.
    trained_on = (
        *("asap", "ballroom", "beatles", "candombe", "filosax", "groove-midi", "guitarset", "hainsworth"),
        *("harmonix", "hjdb", "jaah", "rwc", "simac", "smc", "tapcorrect"),
    )

    def __init__(self, *, checkpoint: str = "final0") -> None:
        import torch
        from beat_this.inference import Audio2Beats

        path = Path(checkpoint).expanduser()
        is_name = checkpoint.replace("_", "").isalnum() and not path.exists()
        if not is_name and not path.is_file():  # the package would look for it on its authors' server
            raise InputError(
                f"the checkpoint {checkpoint} is not a file; give a .ckpt file, or a name such as final0"
            )
        torch.set_num_threads(1)  # tracks already run in parallel
        try:
            self.track = Audio2Beats(checkpoint if is_name else str(path), device="cpu")
        except Exception as error:
            remedy = "download it and set detector.checkpoint=FILE" if is_name else "download it again"
            cause = "it could not be fetched" if is_name else type(error).__name__
            raise InputError(f"cannot load the checkpoint {checkpoint} ({cause}); {remedy}") from error

    def __call__(self, music: Music) -> Estimate:
        music.screen()
        return from_times(*self.track(music.audio(SR).copy(), SR))
