"""The parts of training on which the honesty of fusion's figures rests."""

import sys
from pathlib import Path

import numpy as np
import pytest
from signals import SR, tune

import metrebench
from metrebench.datasets import generated
from metrebench.detectors.fusion import model
from metrebench.io.values import Beats
from metrebench.metre import family

sys.path.append(str(Path(__file__).resolve().parents[2] / "scripts"))

from fusion_training import splice, takes


@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_splicing_four_makes_the_metre_it_says(count):
    times = np.arange(0, 47, 0.3)
    bars = splice.whole_bars(Beats(times, np.arange(len(times)) % 4 + 1), 48)
    samples, beats = splice.splice(tune(4, 200, 48), SR, bars, count, np.random.default_rng(count))
    assert set(np.diff(np.flatnonzero(beats.positions == 1))) == {count}
    music = metrebench.Music(metrebench.io.values.Audio(samples, SR), beats=beats.times)
    assert family(metrebench.contract.registry.find("bsm_cosine").build()(music).beats_per_bar) == count


def test_no_benchmark_seed_is_a_training_seed():
    assert generated.SEED_LIMIT <= takes.FIRST_TRAINING_SEED


def test_the_shipped_folds_keep_every_take_with_its_group(corpora, tmp_path, monkeypatch):
    monkeypatch.setattr(takes.classical, "tracks", list)  # slow to read, and in no dataset
    (tmp_path / "speech.wav").write_bytes(bytes(2000))
    assert takes.folds() == model.load().folds
    folk = {track.group or track.id for track in metrebench.datasets.registry.load("folk").tracks}
    for take in takes.all_takes([tmp_path]):
        group = take.track and (take.track.group or take.track.id)
        assert take.fold == model.load().folds.get(group, takes.ALWAYS)
        assert group not in folk
