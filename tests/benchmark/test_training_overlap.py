"""The † mark. The indexes are packaged, so none of this needs the corpora."""

import pytest

from metrebench.benchmark.training_overlap import Provenance, TrainingData, refresh_marks
from metrebench.cli.main import main
from metrebench.contract import registry
from metrebench.datasets import corpora
from metrebench.datasets.corpora.published import index_rows
from metrebench.detectors.beat_this_peer import BeatThis
from metrebench.detectors.madmom_peer import Madmom
from metrebench.runs.run import load_run


def rows(corpus, **cells):
    listed = index_rows(corpora.known()[corpus]).values()
    return [row for row in listed if all(row[column] == value for column, value in cells.items())]


def track(dataset="manifest", **cells):
    return Provenance.of_row(dataset, {}, {"id": "x", **cells})


@pytest.mark.parametrize("corpus", ["arrangements", "makam", "piano"])
def test_a_training_file_is_known_by_its_checksum_in_any_manifest(corpus):
    training = TrainingData([f"{corpus}:train"])
    seen, unseen = (rows(corpus, split=split)[0]["sha256"] for split in ("train", "test"))
    assert training.includes(track(checksum=seen, split="test"))
    assert not training.includes(track(checksum=unseen))


def test_exactly_six_test_pieces_have_a_twin_in_training():
    training = TrainingData(
        ["arrangements:train", "makam:train", "piano:train", "excerpts", "classical:train"]
    )
    marked = [
        row["id"]
        for name in corpora.known()
        for row in rows(name, split="test")
        if training.includes(Provenance.of_row(name, {}, row.cells))
    ]
    assert len(marked) == 6 and {"rwc-rwc-c015", "larks-7ff9"} < set(marked)


def test_copies_that_differ_are_known_by_their_source():
    training = TrainingData(["piano:train", "makam:train", "excerpts"])
    assert training.includes(track("asap-full", id="Bach/Fugue/bwv_846/Another01", checksum="audio"))
    assert not training.includes(track("asap-full", id="Bach/Fugue/bwv_857/Bult-ItoS02M", checksum="audio"))
    assert training.includes(track("mine", source="symbtr", id="acemasiran--aranagme--curcuna--1--"))
    assert training.includes(track("ballroom")) and training.includes(track("dances", corpus="ballroom"))
    assert TrainingData(BeatThis.trained_on).includes(track("groove"))
    assert TrainingData(Madmom.trained_on).includes(track("rwc_popular"))


def test_madmom_was_trained_on_rwc_popular_and_not_on_the_other_rwc_databases():
    madmom, listed = TrainingData(Madmom.trained_on), rows("band", source="rwc")
    for provenance in (
        lambda row: Provenance.of_row("band", {}, row.cells),
        lambda row: track(checksum=row["sha256"]),
    ):
        marked = [row["id"][:9] for row in listed if madmom.includes(provenance(row))]
        assert marked == ["rwc-rwc-p"] * 10
        assert all(TrainingData(["rwc"]).includes(provenance(row)) for row in listed)
    ids = ["rwc_popular_CD2_01", "RM-P017", "a piece with no number", "rwc_jazz_CD1_01", "RWC_C023B"]
    assert [madmom.includes(track("rwc", id=name)) for name in ids] == [True] * 3 + [False] * 2
    assert not madmom.includes(track("rwc_jazz"))


@pytest.mark.parametrize(
    ("name", "is_training"),
    [
        ("Bach_Fugue_bwv_848_Lee01M", True),
        ("Bach_Fugue_bwv_848_Richardson_2013_03M", True),
        ("Schubert_Impromptu_op.90_D.899_4_no_repeat_LuoJ09M", True),
        ("Bach_Fugue_bwv_857_Bult-ItoS02M", False),
        ("Bach_Fugue_bwv_8480_Lee01M", False),
    ],
)
def test_asap_is_known_under_the_names_of_beat_this(name, is_training):
    found = track("asap-full", id=name, file=f"/music/asap/{name}/track.wav", checksum="audio")
    assert TrainingData(["piano:train"]).includes(found) == is_training


def test_the_corpus_classical_is_not_the_classical_files_of_arrangements():
    row = rows("arrangements", source="classical")[0]
    assert not TrainingData(["classical:train"]).includes(Provenance.of_row("arrangements", {}, row.cells))


def test_an_exact_list_leaves_the_validation_part_unmarked():
    listed = [
        {"corpus": "arrangements", "published_sha256": r["sha256"]}
        for r in rows("arrangements", split="train", train_part="")
    ]
    exact, named = TrainingData(["arrangements:train"], listed), TrainingData(["arrangements:train"])
    held_back = Provenance.of_row("arrangements", {}, rows("arrangements", train_part="validation")[0].cells)
    assert (exact.includes(held_back), named.includes(held_back)) == (False, True)
    assert exact.includes(track("band", id="rwc-rwc-c015"))


def test_score_marks_the_files_of_another_manifest_and_marks_can_be_refreshed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"a.wav": "one", "copy.wav": "one", "b.wav": "two", "c.wav": "six"}
    files["train.csv"] = "path,metre,split\ncopy.wav,4,train\nb.wav,4,test\n"
    files["test.csv"] = "path,metre,source\na.wav,4,\nb.wav,3,\nc.wav,3,rwc\n"
    files["net.csv"] = "id,estimate\na,4\nb,4\nc,4\n"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert (
        main(["score", "net.csv", "--dataset", "test.csv", "--trained-on", "train.csv:train", "-o", "o"]) == 0
    )
    run = load_run("o")
    assert list(run.predictions.seen)[3:] == [True, False, False]
    run.meta["detectors"]["net"]["trained_on"].append("rwc")
    assert list(refresh_marks(run).predictions.seen) == [False] * 3 + [True, False, True]


def test_model_facts_follow_the_parameters_and_the_list_is_read_only_on_demand():
    asked = []

    class Net:
        def __init__(self, *, model="a"): ...

        @classmethod
        def model_facts(cls, *, model):
            return {
                "version": model,
                "trained_on": model,
                "training_music": lambda: asked.append(1) or [{"id": 7}],
            }

    spec = registry.find(Net).configured({"model": "b"})
    assert (registry.find(Net).version, spec.version, spec.trained_on, asked) == ("a", "b", ("b",), [])
    assert registry.listed_training_music(spec) == [{"id": "7"}]
