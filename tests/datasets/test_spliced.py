import numpy as np
import pytest
import soundfile

import metrebench
from metrebench.benchmark.training_overlap import Provenance, TrainingData
from metrebench.datasets import registry
from metrebench.datasets.builtin.spliced import PATTERNS
from metrebench.datasets.export import ExportOptions, export
from metrebench.datasets.manifest import load_manifest
from metrebench.datasets.manifest.ground_truth import derive
from metrebench.errors import InputError

SR, QUAVER, FIRST = 16000, 0.25, 0.5


def manifest(folder, sounds, positions=(1, 2, 3, 4) * 20):
    """A manifest of these sounds, all annotated at 120 bpm from FIRST."""
    lines = "".join(f"{FIRST + 2 * QUAVER * n} {place}\n" for n, place in enumerate(positions))
    (folder / "song.beats").write_text(lines)
    for n, samples in enumerate(sounds):
        soundfile.write(folder / f"{n}.wav", samples, SR, subtype="FLOAT")
    rows = "".join(f"song{n},{n}.wav,song.beats\n" for n in range(len(sounds)))
    (folder / "songs.csv").write_text(f"id,path,annotation\n{rows}")
    return str(folder / "songs.csv")


def clicks(heights):
    """A click of each height in turn, one to a quaver."""
    samples = np.zeros(round((FIRST + QUAVER * len(heights)) * SR) + SR, np.float32)
    for n, height in enumerate(heights):
        at = round((FIRST + QUAVER * n) * SR)
        samples[at : at + 800] = height * np.exp(-np.arange(800) / 100) * np.cos(np.arange(800) * 0.4)
    return samples


def load(source, **params):
    return registry.load("spliced", {"source": source, **params})


def test_each_version_plays_its_pattern_and_has_its_bar_lines_on_the_old_downbeats(tmp_path):
    tracks = load(manifest(tmp_path, [clicks((np.arange(160) + 1) / 200)] * 2)).tracks
    assert [str(track.metre) for track in tracks] == [*PATTERNS] * 2
    for track in tracks:
        samples, pattern = track.source.read(0, track.end).samples, PATTERNS[str(track.metre)]
        played = np.rint(samples[:: round(QUAVER * SR)] * 200).astype(int) - 1
        lines = np.rint(track.beats.downbeats / QUAVER).astype(int)
        assert set(np.diff(played[lines])) == {8 * pattern.bars} and played[lines[0]] % 8 == 0
        assert tuple(played[lines[0] : lines[1]] - played[lines[0]]) == pattern.quavers
        assert derive(track.beats).metre.count == track.metre.count and not track.metre.compound
        assert track.tempo == pytest.approx(30 * track.metre.signature[1])
        assert (track.kind, track.group) == ("spliced", track.id[:5])
    assert len({track.end for track in tracks[:7]}) == 1
    assert any(track.pickup for track in tracks)
    assert len({track.source.checksum() for track in tracks[:7]}) == 7


def test_the_control_has_as_many_joins_as_any_other_version(tmp_path):
    tracks = load(manifest(tmp_path, [clicks([1] * 160)])).tracks
    joins = [np.sum(t.source.stretches[1:, 0] != t.source.stretches[:-1, 1]) for t in tracks]
    assert joins[0] == max(joins) and min(joins) > 0


def test_a_spliced_unaccented_click_is_the_same_sound_in_every_metre(tmp_path):
    source = clicks([0.5] * 160)
    for track in load(manifest(tmp_path, [source])).tracks:
        samples = track.source.read(0, track.end).samples
        assert np.allclose(samples, source[round(FIRST * SR) :][: len(samples)], atol=1e-6)


def noises(count, seconds=41):
    return [np.random.default_rng(seed).normal(0, 0.1, seconds * SR) for seed in range(count)]


def test_noise_keeps_its_level_through_the_joins(tmp_path):
    around = []
    for track in load(manifest(tmp_path, noises(4))).tracks:
        samples, stretches = track.source.read(0, track.end).samples, track.source.stretches
        joins = (np.flatnonzero(stretches[1:, 0] != stretches[:-1, 1]) + 1) * round(QUAVER * SR)
        around += [samples[join - 320 : join] for join in joins]
    levels = np.reshape(around, (-1, 20, 16)).std(axis=(0, 2))  # for each of the 20 ms before the beat
    assert np.abs(levels / 0.1 - 1).max() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("beats", ["tracked", "annotated"])
def test_no_detector_finds_the_metre_of_spliced_noise(tmp_path, beats):
    detectors = ["acf", "bsm_edm", "bsm_cosine", "bsm_kl", "band_dft", "periodicity", "fusion"]
    export(load(manifest(tmp_path, noises(6))), tmp_path / "out", ExportOptions())
    run = metrebench.evaluate(detectors, tmp_path / "out" / "manifest.csv", beats=beats)
    for name, rows in run.predictions.groupby("detector"):
        assert set(rows.status) <= {"ok", "abstained"}
        # Always answering 7 is right for two versions in seven, which is 12 of these 42.
        assert len(rows) == 42 and (rows.estimate == rows.reference).sum() <= 12, name


def test_only_the_longest_run_of_four_inside_the_audio_and_a_minute_is_used(tmp_path):
    positions = (1, 2, 3, 4) * 7 + (1, 2) + (1, 2, 3, 4) * 60
    dataset = load(manifest(tmp_path, noises(1, 100) + noises(1, 40) + noises(1, 8), positions), metres="9/8")
    long, short = (track.source.stretches for track in dataset.tracks)
    assert long.min() >= FIRST + 15 and long.max() <= FIRST + 75 and len(long) > 140
    assert short.min() >= FIRST + 15 and short.max() <= 40
    assert "1 more lack 6 annotated bars" in dataset.note


def test_an_export_is_still_spliced_and_its_original_still_counts_as_training_music(tmp_path):
    source = manifest(tmp_path, noises(1))
    dataset = load(source, metres=["7/8", "5/4"])
    export(dataset, tmp_path / "out", ExportOptions())
    again = load_manifest(tmp_path / "out").tracks
    assert [(t.kind, t.metre) for t in again] == [("spliced", t.metre) for t in dataset.tracks]
    track = dataset.tracks[0]
    assert TrainingData([source]).includes(Provenance.of_track("spliced", {}, track, track.source.checksum()))


def test_scores_can_be_spliced_too():
    dataset = load("steady", metres=["5/4"])
    notes = dataset.tracks[0].source.read(0, None)
    assert "synthetic tracks of steady" in dataset.note
    assert len(notes) > 20 and notes.onset.max() < dataset.tracks[0].end


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"metres": ["6/8"]}, "metre to splice into: '6/8'"),
        ({"metres": 7}, "metre to splice into: '7'"),
        ({"metres": []}, "is empty"),
        ({"source": "spliced"}, "spliced again"),
        ({"source": "triple"}, "no track of triple has"),
        ({}, "data fetch gtzan"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(InputError, match=message):
        registry.load("spliced", params)


def test_the_default_is_gtzan_without_its_classical_clips(corpora):
    tracks = registry.load("spliced").tracks
    assert len(tracks) == 7 * len({track.columns["original_id"] for track in tracks}) > 7 * 60
    assert "classical" not in {track.columns["genre"] for track in tracks}
