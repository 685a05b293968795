import json

import pandas as pd
import pytest
from signals import write_corpus

import metrebench
from metrebench.cli.main import main

# It answers 11 for a piece that it was trained on, and otherwise the number of its training pieces.
MEMORY = """
import metrebench

SEEN = []  # would carry one fold's music into the next if they shared a process

def length(music):
    with open({log!r}, "a") as log:
        print(music.duration, file=log)
    if music.duration < {shortest}:
        raise metrebench.Abstain("too short for me")
    return music.duration

class Memory:
    def fit(self, examples):
        SEEN.extend(example.music.shared(length) for example in examples)
        self.seen = list(SEEN)
        with open({log!r} + ".fits", "a") as log:
            print(*(example.id for example in examples), file=log)

    def __call__(self, music):
        return 11 if music.shared(length) in self.seen else len(self.seen)
"""


class Study:
    def __init__(self, folder, shortest=0):
        self.manifest = write_corpus(folder, counts=(3, 3, 3, 4, 4, 7), seconds=2)
        rows = pd.read_csv(self.manifest, dtype=str)
        rows.assign(group=list("aabcde"), split=["train"] * 4 + ["test"] * 2).to_csv(
            self.manifest, index=False
        )
        self.log, self.plugin, self.out = folder / "log", folder / "mine.py", folder / "out"
        self.plugin.write_text(MEMORY.format(log=str(self.log), shortest=shortest))

    def run(self, *keys):
        job = [f"detector={self.plugin}", "dataset=manifest", f"dataset.path={self.manifest}", "n_jobs=1"]
        return main([*job, f"output_dir={self.out}", f"cache_dir={self.out.parent / 'cache'}", *keys])

    def fits(self):
        return [line.split() for line in self.log.with_suffix(".fits").read_text().splitlines()]


def test_cross_validation_keeps_groups_whole_and_computes_everything_once(tmp_path, capsys, caplog):
    study = Study(tmp_path)
    assert study.run("cross_validate=3", "by=fold") == 0
    run = metrebench.load_run(study.out)
    assert len(run.predictions) == 6 and 11 not in set(run.predictions.estimate)
    assert not run.predictions.seen.any()
    assert run.meta["detectors"]["mine"]["cross_validation_checked"]
    assert "‡" in capsys.readouterr().out
    assert "is tested on the class 7, but has no such training music" in caplog.text
    assert sum(map(len, study.fits())) == 12
    assert all(("00000" in ids) == ("00001" in ids) for ids in study.fits())
    assert len(study.log.read_text().split()) == 6

    assert study.run("cross_validate=3") == 0
    assert len(study.fits()) == 3
    assert (
        main(
            ["regress", str(study.out), "--predictions-only", "--limit", "1", "--detector", str(study.plugin)]
        )
        == 0
    )

    study.manifest.write_text(study.manifest.read_text().replace(".wav,7", ".wav,5"))
    before = len(study.fits())
    assert study.run("cross_validate=3") == 0
    assert len(study.fits()) > before  # a corrected label is learned


def test_only_the_tracks_that_were_trained_on_get_the_dagger(tmp_path, caplog):
    study = Study(tmp_path, shortest=1.7)
    assert study.run(f"train_on={study.manifest}:train") == 0
    rows = metrebench.load_run(study.out).predictions
    assert "training leaves out 00000: too short for me" in caplog.text
    assert list(rows.seen) == [False, True, True, True, False, False]
    assert list(rows.estimate[1:]) == [11, 11, 11, 3, 3]


def test_a_file_that_is_listed_twice_is_never_on_both_sides(tmp_path):
    study = Study(tmp_path)
    study.manifest.write_text("id,path,metre,fold\na,0.wav,3,0\nb,0.wav,3,1\nc,1.wav,3,0\nd,2.wav,3,1\n")
    assert study.run("cross_validate=2") == 0
    assert study.fits() == [["d"], ["c"]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["cross_validate=1"], "2 or more"),
        (["cross_validate=2", "dataset.fold=0"], "leave out dataset.fold"),
        (["cross_validate=2", "detector=acf"], "need a class with a method fit"),
        (["train_on=makan:train"], "did you mean 'makam'"),
    ],
)
def test_mistakes_in_the_keys(tmp_path, capsys, keys, cause):
    assert Study(tmp_path).run(*keys) == 2
    assert cause in capsys.readouterr().err


def test_a_failure_in_fit_is_one_line_that_names_the_place(tmp_path, capsys):
    study = Study(tmp_path)
    study.plugin.write_text("class Mine:\n    def fit(self, examples):\n        examples[0].colour\n")
    study.plugin.write_text(study.plugin.read_text() + "    def __call__(self, music): ...\n")
    assert study.run("cross_validate=2", "progress=false", "dataset.split=train") == 2
    (line,) = (line for line in capsys.readouterr().err.splitlines() if not line.startswith("warning"))
    assert "cannot fit detector mine (fold" in line and "'colour' (mine.py, line 3)" in line
    assert not study.out.exists()
    assert main(["check", str(study.plugin)]) == 1
    assert "FAILED fit:" in capsys.readouterr().out


def test_evaluate_fits_a_class_from_a_notebook_beside_a_baseline(tmp_path):
    class Commonest:
        def fit(self, examples):
            assert all(len(example.audio) > example.sr for example in examples)
            self.label = max(example.label for example in examples)

        def __call__(self, music):
            return self.label

    training, test = write_corpus(tmp_path / "a", (3, 5), 2), write_corpus(tmp_path / "b", (5,), 3)
    run = metrebench.evaluate([Commonest, "majority"], test, train_on=training, n_jobs=1, progress=False)
    assert list(run.predictions.estimate) == [5, 4] and not run.predictions.seen.any()
    assert json.dumps(run.meta["detectors"]["Commonest"]["trained_on"]) == json.dumps([str(training)])
