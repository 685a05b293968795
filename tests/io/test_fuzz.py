import random

import pytest
from fuzzing import TARGETS, check, damaged

from metrebench.datasets.manifest import load_manifest
from metrebench.errors import InputError
from metrebench.io.numbers import parse_seconds, to_number
from metrebench.metre import parse_metre


@pytest.mark.parametrize("target", TARGETS)
def test_damage_gives_a_sound_value_or_an_input_error(tmp_path, target):
    rng, (read, suffix, seeds) = random.Random(0), TARGETS[target]
    (tmp_path / f"sound.{suffix}").write_bytes(seeds[0])
    read(tmp_path / f"sound.{suffix}")
    for _ in range(60):
        check(target, damaged(rng.choice(seeds), rng), tmp_path)


def test_an_impossible_file_name_costs_only_its_row(tmp_path):
    (tmp_path / "m.csv").write_text(f"path,annotation\na.wav,{'b' * 5000}\n")
    assert "too long" in load_manifest(tmp_path / "m.csv").tracks[0].left_out


def test_a_time_cannot_overflow():
    with pytest.raises(InputError, match="not a time"):
        parse_seconds("1e308:00:00")


def test_long_runs_of_one_character_are_refused():
    """A pattern that backtracks would take hours on these."""
    assert to_number("9" * 10**6 + "x") is None
    with pytest.raises(InputError, match="not a metre"):
        parse_metre("3" + " " * 10**6 + "4")
