from collections import Counter

import pytest

from metrebench.datasets import registry
from metrebench.errors import InputError


@pytest.fixture
def load(tmp_path):
    def load(header, rows, **params):
        (tmp_path / "m.csv").write_text("\n".join([header, *rows]))
        return registry.load("manifest", {"path": str(tmp_path / "m.csv"), **params})

    return load


def ids(dataset):
    return {track.id for track in dataset.tracks}


PAIRS = [f"{i}.wav,{3 if i < 10 else 7 if i < 20 else 4},album{i // 2}" for i in range(60)]


def test_seeded_folds_divide_the_tracks_keep_groups_whole_and_balance_the_metres(load):
    folds = [load("path,metre,group", PAIRS, fold=k) for k in range(5)]
    assert len(set().union(*map(ids, folds))) == 60
    for k, fold in enumerate(folds):
        assert Counter(track.metre.count for track in fold.tracks) == {3: 2, 7: 2, 4: 8}
        assert set(Counter(track.group for track in fold.tracks).values()) == {2}
        rest = load("path,metre,group", PAIRS, exclude_fold=k)
        assert (len(rest.tracks), ids(rest) & ids(fold), fold.folds) == (48, set(), (0, 1, 2, 3, 4))


def test_seeded_folds_depend_on_the_seed_and_not_on_the_order_of_the_rows(load):
    first = ids(load("path,metre,group", PAIRS, fold=1))
    assert ids(load("path,metre,group", PAIRS[::-1], fold=1)) == first
    assert ids(load("path,metre,group", PAIRS, fold=1, fold_seed=1)) != first


def test_a_fold_column_is_used_as_it_is(load, caplog):
    rows = ["a.wav,4,1,x", "b.wav,4,2.0,x", "c.wav,3,fold2,", "d.wav,3,,"]
    assert ids(load("path,metre,Fold,group", rows, fold=2)) == {"b.wav", "c.wav"}
    assert ids(load("path,metre,Fold,group", rows, exclude_fold=2)) == {"a.wav"}
    assert "1 tracks have no fold" in caplog.text and "'x', are in more than one fold" in caplog.text
    assert len(load("path,metre,Fold,group", rows).tracks) == 4


@pytest.mark.parametrize(
    ("cell", "params", "cause"),
    [
        ("", {"fold": 0}, "cannot draw 5 folds from 2 group"),
        ("", {"folds": 1}, "2 folds or more"),
        ("", {"fold": 2, "folds": 2}, "no fold 2; choose from 0, 1"),
        ("", {"fold": 0, "exclude_fold": 1}, "only one of them"),
        ("", {"fold": "a"}, "must be a whole number"),
        ("1", {"fold": 1, "folds": 3}, "folds of its own"),
        ("first", {"fold": 1}, "the fold of a.wav is 'first'"),
    ],
)
def test_mistakes_are_named(load, cell, params, cause):
    with pytest.raises(InputError, match=cause):
        load("path,metre,fold", [f"a.wav,4,{cell}", f"b.wav,3,{cell}"], **params)


def test_the_validation_part_lies_inside_train(load):
    header, rows = "path,metre,split,train_part", ["a,4,train,", "b,4,train,validation", "c,4,test,"]
    expected = {"train": {"a", "b"}, "subtrain": {"a"}, "validation": {"b"}, "test": {"c"}}
    assert {split: ids(load(header, rows, split=split)) for split in expected} == expected


def test_a_mistyped_split_does_not_drop_its_row_silently(load):
    with pytest.raises(InputError, match=r"'test\.' as well as 'test'"):
        load("path,metre,split", ["a,4,test", "b,4,test."], split="test")
