"""The peers that need PyTorch. Nothing here downloads anything."""

import numpy as np
import pytest

from metrebench.contract.interface import ask
from metrebench.contract.music import Music
from metrebench.contract.registry import missing_package
from metrebench.detectors.beat_this_peer import BeatThis, from_times
from metrebench.errors import Abstain, InputError
from metrebench.io.values import Audio


def needs(name):
    return pytest.mark.skipif(bool(missing_package(name)), reason=f"{name} is not installed")


def drums(bar, seconds=12, sr=22050):
    """A kick on each bar line and a tick on the other beats, at 120 a minute."""
    t = np.arange(sr // 2) / sr
    tick = np.random.default_rng(0).normal(size=len(t)) * np.exp(-60 * t) * 0.3
    kick = np.sin(2 * np.pi * 60 * t) * np.exp(-8 * t) + tick
    return Music(
        Audio(np.concatenate([tick if i % bar else kick for i in range(2 * seconds)]).astype("f4"), sr)
    )


def test_the_count_is_the_commonest_bar_between_downbeats():
    beats = np.arange(20) / 2
    estimate = from_times(beats, beats[[1, 4, 7, 9, 12]])
    assert (estimate.beats_per_bar, estimate.tempo) == (3, 120)
    with pytest.raises(Abstain, match="no whole bar"):
        from_times(beats, beats[:1])


@pytest.mark.slow
@needs("beat_this")
def test_beat_this_loads_a_checkpoint_and_its_weights_decide_the_answer(tmp_path):
    import torch
    from beat_this.model.beat_tracker import BeatThis as Network

    def checkpoint(bias):
        """An untrained network, laid out as the published ones are, that says yes or no everywhere."""
        torch.manual_seed(0)
        shape = {"transformer_dim": 32, "n_layers": 1}
        network = Network(**shape)
        torch.nn.init.constant_(network.task_heads.beat_downbeat_lin.bias, bias)
        weights = {f"model.{name}": value for name, value in network.state_dict().items()}
        torch.save({"hyper_parameters": {**shape, "lr": 0.1}, "state_dict": weights}, tmp_path / "net.ckpt")
        return str(tmp_path / "net.ckpt")

    music = drums(4, seconds=6)
    estimate, _ = ask(BeatThis(checkpoint=checkpoint(5.0)), music)
    assert (
        len(estimate.beats) > 6 and estimate.beats[-1] <= 6 and set(estimate.downbeats) <= set(estimate.beats)
    )
    assert ask(BeatThis(checkpoint=checkpoint(-5.0)), music) == (None, "Beat This! found no whole bar")
    (tmp_path / "net.ckpt").write_bytes(b"cut short")
    for name, message in (("net.ckpt", "cannot load the checkpoint"), ("absent.ckpt", "is not a file")):
        with pytest.raises(InputError, match=message):
            BeatThis(checkpoint=str(tmp_path / name))


@pytest.mark.slow
@needs("metrogram")
def test_metrogram_tells_three_from_four_in_drums_that_fill_its_window():
    from metrebench.detectors.metrogram import metrogram

    assert [metrogram(drums(bar, seconds=40)).beats_per_bar for bar in (3, 4)] == [3, 4]


@pytest.mark.slow
@needs("beatnet")
def test_beatnet_finds_the_beats_whatever_it_heard_before():
    from metrebench.detectors.beatnet_peer import BeatNet

    detect = BeatNet()
    first, _, again = (detect(drums(bar)) for bar in (4, 3, 4))
    assert (
        first.tempo == pytest.approx(120, abs=1)
        and np.abs(first.beats - np.round(2 * first.beats) / 2).max() < 0.07
    )
    np.testing.assert_array_equal(first.evidence()[0].values, again.evidence()[0].values)
