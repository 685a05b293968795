"""The music that training makes or reads has the labels that it claims."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from drum_machine import ROCK, play
from signals import SR

from metrebench.detectors.fusion.bar_types import CLASSES, NO_BAR_OUTPUT
from metrebench.detectors.fusion.spectrograms import FRAME_RATE, analyse
from metrebench.errors import InputError
from metrebench.io.values import Beats, Notes
from metrebench.training import evaluate
from metrebench.training.augment import melody
from metrebench.training.augment.held_out_splice import PATTERNS, held_out_splice
from metrebench.training.config import Augmentation, TrainingConfig, TrainingSource
from metrebench.training.pieces import UNKNOWN, TrainingPiece, annotated_grid, make_grid
from metrebench.training.sampler import Sampler
from metrebench.training.sources import match_files, no_metre
from metrebench.training.sources.datasets import DatasetRequest, read_dataset
from metrebench.training.sources.synthetic import GENERATORS
from metrebench.training.targets import beat_targets, frame_targets


def notes(onset, pitch, duration):
    same = np.ones(len(onset), int)
    return Notes(np.array(onset, float), duration * same, np.array(pitch), 90 * same, 0 * same, same == 0)


def in_four(beats):
    return make_grid(0.5 * np.arange(beats), np.arange(beats) % 4, 4)


def rock(**fields):
    return TrainingPiece(analyse(play([ROCK] * 12, 0.25, chords=True)[0]), in_four(48), **fields)


def test_the_top_line_leaves_out_chords_and_the_accompaniment_under_a_held_note():
    both = notes([0, 0, 0.5, 1, 1.01, 2], [60, 72, 55, 48, 71, 50], 1.0)
    assert melody.top_line(both).pitch.tolist() == [72, 71, 50]


@pytest.mark.parametrize("seed", range(12))
def test_a_cycle_repeats_whole_and_changes_tempo_only_between_cycles(seed):
    tune = TrainingPiece(notes(0.5 * np.arange(60), 30 + np.arange(60), 0.5), in_four(60))
    cycle = melody.as_cycle(tune, np.random.default_rng(seed), 30)
    count = len(set(cycle.notes.pitch))
    assert count in melody.CYCLE_BEATS and cycle.grid["length"][0] == (count if count % 4 else 4)
    assert (cycle.notes.pitch.reshape(-1, count) == cycle.notes.pitch[:count]).all()
    assert (cycle.notes.pitch[0] - 30) % 4 == 0 == cycle.grid["position"][::count].max()
    np.testing.assert_allclose(cycle.notes.onset, cycle.grid["time"])
    assert np.ptp((cycle.grid["end"] - cycle.grid["time"]).reshape(-1, count), axis=1).max() < 1e-9
    assert cycle.grid["end"][-1] > 30


def test_a_held_out_splice_puts_its_bar_lines_on_the_sources():
    source, seen = rock(), set()
    for seed in range(20):
        cut = held_out_splice(source, np.random.default_rng(seed))
        lines = cut.grid["time"][cut.grid["position"] == 0]
        seen.add(round(lines[1] / 0.25))
        new, old = (np.round(times[:8] * FRAME_RATE).astype(int) + 4 for times in (lines, 2.0 * np.arange(8)))
        heard, played = cut.spectrograms.bands[new], source.spectrograms.bands[old]
        assert np.corrcoef(heard.ravel(), played.ravel())[0, 1] > 0.97
    assert seen == {len(pattern) for pattern, _ in PATTERNS}


@pytest.mark.parametrize("kind", GENERATORS)
def test_every_generator_gives_sound_and_has_beats_unless_it_has_no_metre(kind):
    for seed in range(4):
        piece = GENERATORS[kind](np.random.default_rng(seed), 10)
        assert (len(piece.grid) == 0) == (kind in no_metre.GENERATORS)
        assert (np.diff(piece.grid["time"]) > 0.1).all()
        assert (piece.notes.end if piece.is_score else piece.spectrograms.seconds) > 7


def test_a_syncopated_loop_keeps_to_the_semiquavers_of_its_bar():
    off_the_quaver = []
    for seed in range(20):
        loop = GENERATORS["syncopated_loop"](np.random.default_rng(seed), 10)
        semiquavers = 4 * loop.notes.onset / loop.grid["end"][0]
        np.testing.assert_allclose(semiquavers, semiquavers.round(), atol=1e-6)
        off_the_quaver.append((semiquavers.round() % 2 == 1).any())
    assert np.mean(off_the_quaver) > 0.7


def test_bare_beat_times_teach_the_beats_and_nothing_about_bars():
    grid = annotated_grid(Beats(0.5 * np.arange(20)), None)
    bumps, weights = frame_targets(grid, 200)
    assert bumps[::25, 0].min() == 1 and weights.tolist() == [1, 0, 0]
    targets = beat_targets(grid, 0.5 * np.arange(30))
    assert targets.counted[:20].all() and set(targets.state[:20]) == {UNKNOWN}
    assert targets.state[-1] == NO_BAR_OUTPUT
    assert targets.classes[5].tolist() == [name != "none" for name in CLASSES]
    assert evaluate.true_classes(replace(rock(), grid=grid)) == []


def test_bar_lines_alone_are_not_learned_as_beats():
    assert annotated_grid(Beats(2.0 * np.arange(20), np.ones(20, int)), None) is None


def match_file(folder, signature="6/8"):
    """Quavers of 0.25 s from a pickup of one, with no note on the second bar line."""
    head = ["info(piece,Air).", "info(midiClockUnits,480).", "info(midiClockRate,500000)."]
    lines = [
        f"snote(n{n},[C,n],5,1:1,0,1/8,{n:.4f},{n + 1:.4f},[v1,staff1])"
        f"-note(p{n},72,{240 * (n + 1)},{240 * (n + 2)},60,0,0)."
        for n in range(-1, 40)
        if n != 6
    ]
    text = [*head, f"scoreprop(timeSignature,{signature},0:1,0,-1.0000).", *lines]
    (folder / "air.match").write_text("\n".join(text))
    return [str(folder)]


def test_a_match_file_gives_the_tapped_beats_of_the_performance(tmp_path):
    (piece,) = match_files.read_performances(match_file(tmp_path))
    np.testing.assert_allclose(piece.grid["time"][:4], [0.25, 1, 1.75, 2.5])
    assert piece.grid["position"][:4].tolist() == [0, 1, 0, 1]
    assert (evaluate.true_classes(piece), piece.group, len(piece.notes)) == (["compound"], "Air", 40)


def test_a_missing_or_damaged_match_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no \.match files"):
        match_files.files([str(tmp_path)])
    with pytest.raises(InputError, match=r"air\.match is not a match file"):
        list(match_files.read_performances(match_file(tmp_path, "free")))


def test_a_source_with_no_share_is_validated_on_and_never_drawn_for_training():
    cut = Augmentation(held_out_splice=1, splice=0, acoustics=0)
    sources = [
        TrainingSource("clicks", "metronome", validation_excerpts=2),
        TrainingSource("songs", data=["x"], share=0, validation_excerpts=3, augment=cut),
    ]
    config, pieces = TrainingConfig(sources), {"songs": [rock(origin={"id": "a"})]}
    sampler, rng = Sampler(config, pieces, {"compact": None}), np.random.default_rng(0)
    assert {sampler.choose_source(rng).name for _ in range(50)} == {"clicks"}
    clips = evaluate.validation_clips(config, pieces, {"compact": None})
    assert [clip.music for clip in clips] == ["clicks, synthetic"] * 2 + ["songs, spliced"] * 3


@pytest.mark.parametrize("kind", ["recorded", "synthetic", "spliced"])
def test_validation_music_is_called_what_its_manifest_calls_it(tmp_path, kind):
    soundfile.write(tmp_path / "a.wav", play([ROCK] * 3, 0.25)[0], SR)
    (tmp_path / "mine.csv").write_text(f"path,metre,music\na.wav,4/4,{kind}\n")
    pieces = {"mine": list(read_dataset(DatasetRequest.parse(str(tmp_path / "mine.csv"))))}
    config = TrainingConfig([TrainingSource("clicks", "metronome"), TrainingSource("mine", data=["x"])])
    assert list(evaluate.validation_clips(config, pieces, {"compact": None}))[-1].music == f"mine, {kind}"
