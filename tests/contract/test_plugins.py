import sys

import numpy as np
import pytest
from signals import write_corpus

import metrebench
from metrebench.cli.main import main
from metrebench.contract import registry
from metrebench.contract.interface import BadEstimate, as_estimate

PLUGIN = """
import metrebench

@metrebench.detector(version=2, trained_on="manifest")
class Constant:
    '''Whatever it is told.'''
    def __init__(self, answer: int = 3):
        self.answer = answer
    def __call__(self, music):
        return metrebench.Estimate(self.answer, tempo=120)

def helper(): ...
"""


@pytest.fixture
def job(tmp_path):
    return [
        "dataset=manifest",
        f"dataset.path={write_corpus(tmp_path, seconds=5)}",
        "output_dir=out",
        "n_jobs=1",
    ]


@pytest.fixture
def installed(tmp_path):
    """An environment with three installed plugins, of which two are broken."""
    site = tmp_path / "site"
    (info := site / "mine-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    points = "constant = mine:Constant\nneedy = needy:detect\ncrashing = crashing:detect\n"
    (info / "entry_points.txt").write_text(f"[metrebench.detectors]\n{points}")
    (site / "mine.py").write_text(PLUGIN)
    (site / "needy.py").write_text("import no_such_package")
    (site / "crashing.py").write_text("import os; os.abort()")
    return {"PYTHONPATH": str(site)}


@pytest.mark.parametrize(
    "name", ["my plugin.py", "my plugin.py:Constant", "mine:Constant", "mine.Constant", "constant"]
)
def test_every_way_to_name_a_plugin_finds_it(tmp_path, monkeypatch, installed, name):
    (tmp_path / "my plugin.py").write_text(PLUGIN)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(installed["PYTHONPATH"])
    spec = registry.find(name).configured({"answer": 7})
    assert (spec.version, spec.trained_on, spec.build()(None).beats_per_bar) == ("2", ("manifest",), 7)
    sys.modules.pop("mine", None)


@pytest.mark.parametrize("name", ["my plugin.py:Constant", "mine.Constant"])
def test_a_plugin_takes_a_sweep(cli, tmp_path, job, installed, name):
    (tmp_path / "my plugin.py").write_text(PLUGIN)
    done = cli("-m", f"detector={name}", "detector.answer=3,7", *job, env=installed)
    assert done.returncode == 0, done.stderr
    run = metrebench.load_run(tmp_path / "out")
    assert list(run.predictions.estimate) == [3] * 4 + [7] * 4
    assert list(run.summary.seen) == [4, 4]
    assert "† scored on the detector's own training data" in done.stdout


def test_broken_plugins_are_reported_and_stop_nothing(cli, tmp_path, job, installed):
    listed = cli("list", "detectors", env=installed)
    assert listed.returncode == 0
    for words in ("Whatever it is told.", "answer=3", "No module named 'no_such_package'", "crashed"):
        assert words in listed.stdout
    done = cli("-m", "detector=needy,crashing,constant", *job, env=installed)
    assert (done.returncode, "no_such_package" in done.stderr) == (0, True)
    assert list(metrebench.load_run(tmp_path / "out").summary.errors) == [4, 4, 0]
    assert cli("detector=needy", *job, env=installed).returncode == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "failed"),
    [
        ("music.screen(); return 3", set()),
        ("return 3.5", {"valid output", "determinism", "silence", "short input", "use in another worker"}),
        ("raise metrebench.Abstain('shy')", {"valid output"}),
        ("return random.randint(2, 99)", {"determinism", "use in another worker"}),
        ("return os.getpid() % 127 + 1", {"use in another worker"}),
        ("return int(4 + 0 / music.duration)", {"silence"}),
        ("return 4 + int(music.audio()[60000] > 9)", {"short input"}),
    ],
)
def test_check_finds_each_breach(capsys, tmp_path, body, failed):
    (tmp_path / "trial.py").write_text(f"import os, random, metrebench\ndef trial(music): {body}\n")
    status = main(["check", str(tmp_path / "trial.py")])
    assert {
        line[7:].partition(":")[0]
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("FAILED")
    } == failed
    assert status == bool(failed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bsm_edm", "fusion"])
def test_our_own_detectors_keep_the_contract(capsys, name):
    assert main(["check", name]) == 0, capsys.readouterr().out


@pytest.mark.parametrize(
    "answer", [0, -3, 2.5, True, "four", float("nan"), [3, 4], metrebench.Estimate(4, confidence=2)]
)
def test_invalid_answers(answer):
    with pytest.raises(BadEstimate):
        as_estimate(answer)


def test_numpy_answers_become_plain_numbers():
    estimate = as_estimate(metrebench.Estimate(np.int64(7), tempo=np.array([120.0], np.float32)))
    assert (repr(estimate.beats_per_bar), repr(estimate.tempo)) == ("7", "120.0")


def test_a_missing_peer_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(registry.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(registry.metadata, "version", lambda name: "0.11.0")
    for name in ("madmom", "madmom_all", "metrogram"):
        with pytest.raises(metrebench.InputError, match="pip install"):
            registry.find(name)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("madmom", 3), ("madmom_all", 5)])
def test_peers_hear_a_plain_accent(name, count):
    if advice := registry.missing_package(name):
        pytest.skip(advice)
    from signals import SR, tune

    assert metrebench.detect(tune(count, seconds=14), SR, detector=name).beats_per_bar == count


@pytest.mark.slow
def test_a_peer_s_limits_are_parameters():
    if advice := registry.missing_package("madmom"):
        pytest.skip(advice)
    from signals import SR, tune

    found = metrebench.detect(
        tune(4, 120, seconds=10), SR, detector="madmom", params={"bars": [2], "max_bpm": 80}
    )
    assert (found.beats_per_bar, found.tempo) == (2, pytest.approx(60, abs=2))
    with pytest.raises(metrebench.InputError, match="min_bpm must be below max_bpm"):
        registry.find("madmom").configured({"min_bpm": 300}).build()
