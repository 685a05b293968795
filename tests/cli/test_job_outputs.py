"""What the main job may replace in ``output_dir``, and adding detectors to a copy of a stored run."""

import os
import shutil
from pathlib import Path

import pytest
from signals import write_corpus

from metrebench.benchmark import runner
from metrebench.cli import benchmark
from metrebench.cli.main import main
from metrebench.files import RECORD_NAME
from metrebench.runs.run import load_run

RESULTS = Path(__file__).resolve().parents[2] / "results"
OWN = ["detector=majority", "dataset=manifest", "dataset.path=music/manifest.csv"]


class Started(Exception):
    """The checks passed, and the work would begin."""


@pytest.fixture
def job(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_corpus(Path("music"), counts=[3, 4])

    def run(*words):
        return main([*words, "n_jobs=1"]), capsys.readouterr().err

    return run


@pytest.fixture
def no_work(monkeypatch):
    def start(*args, **options):
        raise Started

    monkeypatch.setattr(benchmark, "run", start)


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("summary.csv", OWN),
        ("by_genre.csv", [*OWN, "by=genre"]),
        ("scoring=exact/recall.csv", ["-m", *OWN, "scoring=family,exact"]),
        ("README.md", ["experiment=agosti_orru", "limit=1"]),
        ("figure.png", ["experiment=agosti_orru", "limit=1"]),
    ],
)
def test_a_users_file_stops_the_job_before_any_work(job, no_work, name, words):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("mine")
    before = contents(".")
    status, error = job(*words, "output_dir=.")
    assert status == 2 and Path(name).name in error and "force=true" in error
    assert contents(".") == before


@pytest.mark.parametrize("name", ["tracks.csv", "beats.csv"])
def test_an_input_is_never_replaced(job, no_work, name):
    Path("beats.csv").write_text("".join(f"{i / 2},{i % 4 + 1}\n" for i in range(17)))
    manifest = "tracks.csv" if name == "tracks.csv" else "labels.csv"
    Path(manifest).write_text("path,annotation\nmusic/0.wav,beats.csv\n")
    status, error = job(*OWN[:2], f"dataset.path={manifest}", "output_dir=.", "force=true")
    assert status == 2 and f"{name} is both an input and an output" in error


def test_force_replaces_only_the_files_of_the_run(job):
    for name in ("summary.csv", "by_composer.csv", "README.md"):
        Path(name).write_text("mine")
    assert job(*OWN, "output_dir=.", "force=true", "by=genre")[0] == 0
    status, error = job(*OWN, "output_dir=.")  # now it replaces its own run
    assert status == 0 and "2 of 2 answers came from the cache" in error
    assert Path("summary.csv").read_text().startswith("dataset,") and not Path("by_genre.csv").exists()
    assert Path("by_composer.csv").read_text() == Path("README.md").read_text() == "mine"


def test_a_fresh_clone_may_rebuild_an_experiment_until_its_page_is_edited(job, no_work):
    folder = Path(shutil.copytree(RESULTS / "agosti_orru", "results/agosti_orru"))
    for age, file in enumerate(sorted(folder.iterdir())):  # a checkout's times say nothing of editing
        os.utime(file, (0, 1e9 - 3600 * age))
    assert (folder / RECORD_NAME).is_file()
    words = ["experiment=agosti_orru", f"output_dir={folder}"]
    with pytest.raises(Started):
        job(*words)
    with (folder / "README.md").open("a") as page:
        page.write("My own remark.\n")
    status, error = job(*words)
    assert status == 2 and "README.md, which has been edited" in error


def test_a_detector_is_added_to_a_copy_of_a_stored_run(job, monkeypatch, caplog):
    assert job(*OWN, "output_dir=base")[0] == 0
    before, asked = contents("base"), []
    Path("three.py").write_text("def three(music):\n    return 3\n")
    Path("majority.py").write_text("def majority(music, *, answer=7):\n    return answer\n")

    def run(parts, *args, **options):
        asked.extend(label for part in parts for label in part.detectors)
        return runner.run(parts, *args, **options)

    monkeypatch.setattr(benchmark, "run", run)
    shutil.copy("music/0.wav", "music/1.wav")  # as when a corpus is fetched in another encoding
    words = ["-m", *OWN[1:], "detector=three.py,majority.py", "baseline=base"]
    assert job(*words, "output_dir=copy")[0] == 0
    copy = load_run("copy")
    assert asked == ["three", "majority"] and contents("base") == before
    answers = copy.predictions.groupby("detector", sort=False).estimate.first()
    assert answers.to_dict() == {"majority": 4, "three": 3, "majority (new)": 7}
    assert "1 of the files given to three" in copy.meta["datasets"]["manifest"]["note"]
    assert len(copy.significance) == 3 and main(["regress", "--tables-only", "copy"]) == 0

    for more, said in (
        (["output_dir=base", "force=true"], "both an input and an output"),
        (["limit=1"], "1 of its 2 tracks"),
        (["degrade=noise"], "degradation"),
    ):
        status, error = job(*words, *more)
        assert status == 2 and said in error
    assert len(asked) == 2
