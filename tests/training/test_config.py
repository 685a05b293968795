"""Training configs, and the division of a source between training and validation."""

import numpy as np
import pytest
import soundfile
from drum_machine import WALTZ, play
from signals import SR

from metrebench.cli.main import main
from metrebench.detectors.fusion import model_folder
from metrebench.errors import InputError
from metrebench.training.config import TrainingConfig, TrainingSource, load_config
from metrebench.training.sources.loading import Loader


@pytest.mark.parametrize("name", ["fine_tune", "fusion"])
def test_a_config_that_is_written_out_reads_back(name, tmp_path):
    (tmp_path / "copy.yaml").write_text(load_config(name).to_yaml())
    assert load_config(str(tmp_path / "copy.yaml")) == load_config(name)


def test_the_packaged_model_was_trained_by_the_packaged_recipe_on_no_test_split():
    recipe = load_config("fusion")
    assert load_config(str(model_folder.PACKAGED / "config.yaml")) == recipe
    named = [
        text for each in recipe.sources if each.kind == "dataset" for text in (*each.data, *each.validation)
    ]
    assert {text.partition(":")[2] for text in named} == {"train", "validation"}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("step: 3", "unknown key.*step"),
        ("steps: many", "steps must be a whole number"),
        ("batch_size: 0", "batch_size must be at least 1"),
        ("sources: [{data: a.csv}]", "item 1 needs a name"),
        ("sources: [{name: a, augment: {splice: 20}}]", "splice of source 'a' is a share"),
        ("sources: [{name: a}, {name: a}]", "two sources are called 'a'"),
        ("steps: [", "not valid YAML"),
        pytest.param("steps: " + "[" * 2000 + "]" * 2000, "nested too deeply", id="nested"),
    ],
)
def test_a_mistake_in_a_config_is_named(text, said, tmp_path):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=said):
        load_config(str(tmp_path / "mine.yaml"))


def test_a_rate_in_scientific_notation_is_a_number(tmp_path):
    (tmp_path / "mine.yaml").write_text("learning_rate: 1e-3")
    assert load_config(str(tmp_path / "mine.yaml")).learning_rate == 0.001


def test_train_asks_for_music(tmp_path, capsys):
    assert main(["train", "-o", str(tmp_path)]) == 2
    assert "name the music" in capsys.readouterr().err


def loaded(folder, columns, rows, data="mine.csv", **config):
    """The ids for training and for validation, of a manifest whose rows all name one waltz."""
    soundfile.write(folder / "a.wav", play([WALTZ] * 6, 0.25, chords=True)[0], SR)
    (folder / "a.beats").write_text("".join(f"{n / 2} {n % 3 + 1}\n" for n in range(18)))
    lines = [f"id,path,annotation,{columns}", *(f"{n},a.wav,a.beats,{row}" for n, row in enumerate(rows))]
    (folder / "mine.csv").write_text("\n".join(lines))
    loader = Loader(TrainingConfig(**config), model_folder.load(), folder / "cache")
    return [
        [int(each.origin["id"]) for each in part]
        for part in loader.load(TrainingSource("mine", data=[f"{folder}/{data}"]))
    ]


@pytest.mark.parametrize("data", ["mine.csv", "mine.csv:train"])
def test_a_manifests_own_splits_are_kept_and_its_test_rows_are_never_read(data, tmp_path):
    assert loaded(tmp_path, "split", ["train", "test", "validation", "train"], data) == [[0, 3], [2]]


def test_whole_groups_are_held_out_and_an_edited_manifest_is_read_again(tmp_path):
    training, validation = loaded(tmp_path, "group", "aabbccdd")
    assert sorted(training + validation) == list(range(8))
    assert len(validation) == 2 and validation[0] // 2 == validation[1] // 2
    assert loaded(tmp_path, "group", "ab") == [[0, 1], []]


def test_a_held_out_fold_is_neither_trained_nor_validated_on(tmp_path):
    assert loaded(tmp_path, "fold", "0110", hold_out_fold=1) == [[0, 3], []]


def test_a_recording_with_only_a_signature_gets_its_bar_lines_from_the_model(tmp_path):
    samples, lines = play([WALTZ] * 8, 0.25, chords=True)
    soundfile.write(tmp_path / "a.wav", samples, SR)
    (tmp_path / "mine.csv").write_text("path,metre\na.wav,3\n")
    loader = Loader(TrainingConfig(), model_folder.load(), tmp_path / "cache")
    (piece,), _ = loader.load(TrainingSource("mine", data=[str(tmp_path / "mine.csv")]))
    np.testing.assert_allclose(piece.grid["time"][piece.grid["position"] == 0], lines, atol=0.03)
