import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from metrebench import InputError, __version__, load_run
from metrebench.benchmark.submission import read_submission, with_submissions
from metrebench.benchmark.suite import load_suite
from metrebench.cli.main import main
from metrebench.runs.columns import KEY
from metrebench.scoring.measures import MEASURES

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def suite():
    return load_suite("v1")


@pytest.fixture(scope="module")
def published(suite):
    return suite.published()


def test_v1_never_changes(suite):
    """Papers cite it. A correction goes in suites/v2.json."""
    assert suite.fingerprint == "07ea9f8b413f625954f3d3bd6df63eb4aefdfe7893f51de5960f3af543c7a7fa"
    assert set(suite.measures) <= set(MEASURES)


def test_the_leaderboard_is_of_the_suite_and_of_the_published_files(suite, published):
    assert suite.differences(published) == []
    assert published.meta["suite"]["fingerprint"] == suite.fingerprint
    listed = pd.read_csv(ROOT / "datasets" / "gtzan.csv").sha256
    assert set(suite.tracks.checksum[suite.tracks.dataset == "gtzan"]) == set(listed)


@pytest.mark.slow
def test_every_submission_is_scored_again_and_the_leaderboard_has_those_scores(suite, published):
    rebuilt = with_submissions(published, suite, ROOT / "submissions" / "v1")
    assert {"madmom", "beatnet"} <= set(published.meta["submissions"]) <= set(rebuilt.meta["submissions"])
    columns = [*KEY, "estimate", "correct", "seen", "beat_f", "downbeat_f", "tempo"]
    old, new = published.predictions[columns], published.predictions[KEY].merge(rebuilt.predictions)[columns]
    pd.testing.assert_frame_equal(old, new, atol=1e-4)


def test_missing_music_gives_the_command_and_the_size(capsys):
    assert main(["suite=v1", "detector=acf", "dataset=spliced"]) == 2
    assert "`python -m metrebench data fetch gtzan` (200 MB)" in capsys.readouterr().err
    assert main(["suite=v1", "dataset=complex"]) == main(["suite=v0"]) == 2


@pytest.mark.slow
def test_a_partial_run_says_how_it_differs_and_can_be_cited_and_submitted(
    corpora, suite, published, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    Path("waltz.py").write_text("def waltz(music, bar=4):\n    return bar\n")
    job = ["-m", "suite=v1", "detector=waltz.py", "detector.bar=3", "dataset=gtzan,grooves", "limit=3"]
    assert main([*job, "output_dir=run", "n_jobs=1"]) == 0
    out, about = capsys.readouterr().out, load_run("run").meta["suite"]
    assert all(name in out for name in ("waltz", "madmom", "fusion[grid=auto]", "differs from suite v1"))
    assert about["differences"][0].startswith(f"it has 6 of the {len(suite.tracks)} tracks, and none of ")
    assert about["differences"][1:] == ["3 tracks of gtzan are not made from the published files"]

    assert main(["cite", "run"]) == 0
    out = capsys.readouterr().out
    assert f"We evaluated waltz with metrebench {__version__}" in out and "on 6 tracks of suite v1" in out
    assert f"version = {{{__version__}}}" in out

    assert main(["submit", "run"]) == 0
    described = json.loads(Path("submissions/v1/waltz/submission.json").read_text())
    assert described["command"] == "python -m metrebench suite=v1 detector=waltz.py detector.bar=3"
    rows = read_submission(Path("submissions/v1/waltz"), suite, published).predictions
    assert rows.status.value_counts().to_dict() == {"error": 118 + 42 - 6, "ok": 6}


@pytest.fixture
def submitted(suite, published, tmp_path):
    """The submission of a system that always says 6/8, made from a run like those that `score` writes."""
    rows = published.predictions.query("dataset == 'asap' and detector == 'majority'")
    rows = rows.assign(detector="jig", estimate=2, signature="6/8", written_count=6)
    about = {"name": "jig", "params": {}, "trained_on": ["asap"], "external": True}
    meta = {**published.meta, "config": {}, "detectors": {"jig": about}}
    meta["datasets"] = {"asap": meta["datasets"]["asap"]}
    tracks = published.tracks[published.tracks.dataset == "asap"]
    type(published)(rows.reset_index(drop=True), tracks.reset_index(drop=True), meta).save(tmp_path / "run")
    assert (
        main(["submit", str(tmp_path / "run"), "--command", "./jig", "-o", str(tmp_path / "all" / "jig")])
        == 0
    )
    return tmp_path / "all" / "jig"


def test_a_submission_is_scored_from_its_predictions_and_marked_from_its_declaration(
    submitted, suite, published
):
    run = read_submission(submitted, suite, published)
    assert run.marks.signature.sum() == 6 and run.predictions.seen.all()
    pristine = {file: file.read_text() for file in submitted.glob("[ps]*")}
    table, description = submitted / "predictions.csv", submitted / "submission.json"
    for file, old, new, cause in [
        (table, ",2,6/8,", ",7,7/8,", "but its predictions give"),
        (table, "\nasap,", "\nasap,x", "is not in the suite"),
        (table, ",ok,2,", ",ok,0,", "not a count"),
        (description, '"format_version": 1', '"format_version": 2', "later metrebench"),
        (description, '"./jig"', '""', "how to run"),
        (description, suite.fingerprint, "0", "not for suite v1"),
    ]:
        file.write_text(pristine[file].replace(old, new))
        with pytest.raises(InputError, match=cause):
            read_submission(submitted, suite, published)
        file.write_text(pristine[file])

    description.write_text(pristine[description].replace('"jig"', '"fusion"'))
    shutil.move(submitted, submitted.with_name("fusion"))
    with pytest.raises(InputError, match="not one of our detectors"):
        with_submissions(published, suite, submitted.parent)
