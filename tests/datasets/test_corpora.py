from collections import Counter

import pytest

from metrebench.datasets import corpora as known_corpora
from metrebench.datasets.corpora import corpus_names, is_available
from metrebench.datasets.corpora.published import index_rows, load_corpus
from metrebench.errors import InputError
from metrebench.metre import family

FAMILIES = {
    "gtzan": {4: 102, 3: 15, 5: 1},
    "produced": {4: 9, 3: 6, 5: 1},
    "symbtr": {3: 28, 4: 28, 5: 27, 7: 28, 9: 28, 11: 1},
    "band": {4: 30, 3: 30, 5: 2, 7: 3},
    "asap": {4: 12, 3: 12},
    "grooves": {4: 30, 3: 10, 5: 2},
    "drums": {4: 13},
    "makam-voice": {9: 5},
}
SPLITS = {
    "arrangements": (1671, 226),
    "makam": (488, 86),
    "piano": (161, 35),
    "excerpts": (261, 0),
    "acoustic": (0, 116),
    "classical": (1664, 241),
    "charts": (144, 0),
}


@pytest.mark.parametrize("name", known_corpora.known())
def test_every_index_has_checksums_and_either_addresses_or_advice(name):
    corpus = known_corpora.known()[name]
    rows = index_rows(corpus).values()
    splits = Counter(row["split"] for row in rows)
    assert (splits["train"], splits["test"]) == (SPLITS.get(name) or (0, sum(FAMILIES[name].values())))
    sides = {(row["group"], row["split"]) for row in rows if row["group"]}
    assert len(sides) == len({group for group, _ in sides})
    for row in rows:
        assert len(row["sha256"]) == 64
        assert not row["annotation"] or len(row["annotation_sha256"]) == 64
        unpublished = corpus.obtain or (corpus.unpublished and row["split"] != "test")
        assert row["url"].startswith("https://") != bool(unpublished)


@pytest.mark.parametrize("name", FAMILIES)
def test_real_corpora_have_their_published_labels(corpora, caplog, name):
    dataset = load_corpus(name)
    assert Counter(family(track.metre.count) for track in dataset.tracks) == FAMILIES[name]
    assert ("Vorbis" in dataset.note) == (name == "gtzan")
    assert caplog.messages == []
    if name == "gtzan":
        assert len({track.columns["genre"] for track in dataset.tracks}) == 10
    if name == "asap":
        assert sum(track.metre.compound for track in dataset.tracks) == 6
    if name == "symbtr":
        assert all(track.beats is not None and not track.metre.compound for track in dataset.tracks)


def test_own_folders_are_corpora_and_missing_ones_say_how_to_get_them(tmp_path, monkeypatch):
    monkeypatch.setenv("METREBENCH_DATA", str(tmp_path))
    for name in ("mine", "clutter"):
        (tmp_path / name).mkdir()
    (tmp_path / "mine" / "manifest.csv").write_text("path,metre\na.wav,5\n")
    assert corpus_names() == [*FAMILIES, *SPLITS, "mine"]
    assert (is_available("mine"), is_available("gtzan"), load_corpus("mine").name) == (True, False, "mine")
    with pytest.raises(InputError, match="data fetch gtzan"):
        load_corpus("gtzan")
    with pytest.raises(InputError, match="unknown corpus"):
        load_corpus("../mine")


def test_a_changed_file_is_not_called_the_known_copy(tmp_path, monkeypatch):
    monkeypatch.setenv("METREBENCH_DATA", str(tmp_path))
    (tmp_path / "gtzan").mkdir()
    (tmp_path / "gtzan" / "a.wav").write_text("other")
    (tmp_path / "gtzan" / "manifest.csv").write_text("id,path,metre\ngtzan_blues_00003,a.wav,4\n")
    note = load_corpus("gtzan").note
    assert "1 of 1 files differ" in note
    assert "Vorbis" not in note


@pytest.mark.parametrize(("name", "count"), [("arrangements", 217), ("makam", 72), ("piano", 22)])
def test_the_validation_part_is_whole_groups_of_train(name, count):
    rows = index_rows(known_corpora.known()[name]).values()
    inside = [row for row in rows if row["train_part"] == "validation"]
    groups = {row["group"] or row["id"] for row in inside}
    assert len(inside) == count and {row["split"] for row in inside} == {"train"}
    assert sum((row["group"] or row["id"]) in groups for row in rows) == count


def test_the_note_of_acoustic_counts_its_model_labelled_rows():
    corpus = known_corpora.known()["acoustic"]
    made = Counter(row["split"] for row in index_rows(corpus).values() if row["label"] == "model-labelled")
    assert f"{made['test']} of the 116 test labels, and {made['validation']} of the 87" in corpus.note
