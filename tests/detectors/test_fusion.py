import zipfile

import numpy as np
import pytest
from signals import SR, babble, tune

import metrebench
from metrebench.analysis.bars import bar_positions
from metrebench.contract import registry
from metrebench.detectors.fusion import bar_lines, features, model
from metrebench.metre import family


@pytest.mark.parametrize("count", [3, 4, 5, 7, 9, 11])
def test_a_plain_bar_is_heard_with_confidence_tempo_and_downbeats(count):
    estimate = metrebench.detect(np.pad(tune(count, 150, 30)[SR * 4 // 5 :], (SR, 0)), SR)
    assert family(estimate.beats_per_bar) == count != estimate.runner_up
    assert estimate.confidence > 0.7
    octaves = np.log2(estimate.beats_per_bar / estimate.tempo * 150 / count)
    assert octaves == pytest.approx(round(octaves), abs=0.02)
    bars = (estimate.downbeats - 0.2) / (0.4 * count)
    np.testing.assert_allclose(np.diff(bars), np.round(np.diff(bars)), atol=0.03)
    if count <= 7:  # in a longer bar of this tune, it puts the bar line on a change of harmony
        assert np.median(np.abs(bars - np.round(bars))) * 0.4 * count < 0.05


@pytest.mark.parametrize("seed", range(3))
def test_it_abstains_on_something_like_speech(seed):
    with pytest.raises(metrebench.Abstain, match="speech"):
        metrebench.detect(babble(seed=seed), SR)


def test_a_long_file_is_judged_by_its_metred_parts():
    assert metrebench.detect(np.concatenate([babble(45), tune(7, seconds=80)]), SR).beats_per_bar == 7


def test_min_confidence_turns_a_doubt_into_an_abstention():
    with pytest.raises(metrebench.Abstain, match="unsure: 5 at"):
        metrebench.detect(tune(5), SR, params={"min_confidence": 1.0})


def test_the_model_is_small_plain_data_that_survives_saving(tmp_path):
    assert model.PATH.stat().st_size < 2_000_000
    assert all(name.endswith(".npy") for name in zipfile.ZipFile(model.PATH).namelist())
    (tmp_path / "again.npz").write_bytes(model.load().to_bytes())
    with np.load(model.PATH, allow_pickle=False) as old, np.load(tmp_path / "again.npz") as new:
        assert {name: old[name].tobytes() for name in old} == {name: new[name].tobytes() for name in new}


def test_its_own_corpora_are_answered_by_networks_that_never_saw_the_track(corpora):
    run = metrebench.evaluate("fusion", "produced", limit=3, n_jobs=1, progress=False)
    folds = registry.find("fusion").held_out
    assert not run.predictions.seen.any()
    for row in run.scored.itertuples():
        alone = metrebench.detect(corpora / "produced/audio" / f"{row.id}.ogg", params=folds[row.group])
        assert row.confidence == pytest.approx(alone.confidence, abs=1e-3)
    assert len(model.load().networks(0)) * 6 == len(model.load().networks())


def test_statistics_single_out_the_period_of_a_lag_function():
    lags = (np.arange(1, 73) % 7 == 0).astype(np.float32)[None, None]
    totals = features.lag_statistics(lags, np.array([100]))[0, :, 0, :7].sum(axis=1)
    assert features.COUNTS[totals.argmax()] == 7


def test_bar_contrast_is_the_lead_of_one_position():
    strengths = np.zeros((1, 256), np.float32)
    strengths[0, 2:60:5] = 1
    contrasts = features.downbeat_features(strengths, np.array([60]))[0, :, -4:]
    np.testing.assert_allclose(contrasts[list(features.COUNTS).index(5)], [0.8, 1, 0.8, 1], atol=1e-5)
    assert contrasts[list(features.COUNTS).index(4), 1] < 0.1


def test_bar_lines_recover_from_a_dropped_beat_but_ignore_one_stray_accent():
    positions = np.delete(np.arange(2, 82) % 4, 40)
    strengths = np.where(positions == 0, 1.0, -2.0)
    strengths[11] = 2
    np.testing.assert_array_equal(bar_positions(strengths, 4) == 0, positions == 0)


@pytest.mark.parametrize(
    ("starts", "expected"), [([0, 2, 4], (2, 2, 3)), ([0, 3, 5], (3, 2, 2)), ([0], None)]
)
def test_grouping_follows_the_accents_or_is_withheld(starts, expected):
    positions = np.arange(70) % 7
    weight = np.isin(positions, starts) + 1.0 * (positions == 0)
    assert bar_lines.grouping(np.tile(weight[:, None], 22), weight, positions, 7) == expected
