"""The command line as Hydra's documentation describes it."""

import json
import os
import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from omegaconf import OmegaConf
from signals import write_corpus

import metrebench
from metrebench.cli.main import main
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.datasets import registry as datasets
from metrebench.locations import bundled

FILES = {
    "conf/detector/wide.yaml": "defaults: [bsm_edm]\nband: 0.16\n",
    "conf/detector/renamed.yaml": "defaults: [majority]\nname: lax\n",
    "conf/detector/plugged.yaml": "name: fixed.py\nanswer: 7\n",
    "conf/detector/nameless.yaml": "band: 0.1\n",
    "conf/detector/typo.yaml": "defaults: [bsm_edm]\nbnad: 0.1\n",
    "conf/detector/torn.yaml": "band: [0.1\n",
    "conf/dataset/ours.yaml": "defaults: [manifest]\npath: music/manifest.csv\n",
    "conf/site/cluster.yaml": "# @package _global_\nn_jobs: 32\n",
    "conf/experiment/quick.yaml": "# @package _global_\ndefaults:\n  - override /detector: asm\nlimit: 2\n",
    "conf/experiment/listed.yaml": "sweeps:\n  - detector=wide,acf dataset=triple\n",
    "conf/study.yaml": (
        "defaults: [config, override detector: wide, override dataset: db2, _self_]\n"
        "size: 6\ndataset:\n  size: ${size}\noutput_dir: out/${detector.name}\n"
    ),
    "conf/bare.yaml": "limit: 3\n",
    "conf/needy.yaml": "defaults: [config, _self_]\nsize: ???\n",
    "conf/grid.yaml": (
        "defaults: [config, _self_]\nhydra:\n  mode: MULTIRUN\n  sweep: {dir: swept}\n"
        "  sweeper:\n    params:\n      detector: acf,asm\n"
    ),
    "conf/placed.yaml": "defaults: [config, _self_]\nhydra:\n  run:\n    dir: runs/${hydra.job.name}\n",
    "conf/moved.yaml": "defaults: [config, _self_]\nhydra:\n  job: {chdir: true}\n",
    "conf/launched.yaml": "defaults: [config, override hydra/launcher: submitit_slurm, _self_]\n",
    "fixed.py": "def fixed(music, *, answer=3, spare=None):\n    return answer\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    Path("conf/detector/utf16.yaml").write_text("defaults: [acf]\n", encoding="utf-16")


@pytest.fixture
def printed(capsys):
    def run(line):
        status = main(line.split())
        out, error = capsys.readouterr()
        assert status == 0, error
        return out

    return run


@pytest.fixture
def jobs(printed):
    return lambda line: list(yaml.safe_load_all(printed(f"--config-dir conf {line}")))


def pick(config, key):
    return OmegaConf.select(OmegaConf.create({"c": config}), f"c.{key}", default="absent")


def built_in_options():
    for name, target in detectors.BUILT_IN.items():
        yield "detector", name, detectors._describe(name, target).params
    yield from (("dataset", name, datasets.defaults(name)) for name in datasets.names())
    yield from (("tracker", name, trackers.defaults(name)) for name in trackers.BUILT_IN)


def test_each_built_in_option_has_a_file_with_the_defaults_of_its_code():
    expected = {
        (g, name): json.loads(json.dumps({"name": name, **own})) for g, name, own in built_in_options()
    }
    found = {
        (group, file.stem): yaml.safe_load(file.read_text(encoding="utf-8"))
        for group in ("detector", "dataset", "tracker")
        for file in (bundled("configs") / group).glob("*.yaml")
    }
    assert found == expected


@pytest.mark.parametrize(
    "line", ["", "detector=asm detector.excerpt=9 dataset=folk tracker=librosa degrade=mp3 +x.y=[1,a] ~by"]
)
def test_the_config_is_the_one_that_hydra_composes(jobs, line):
    with hydra.initialize_config_dir(str(bundled("configs")), version_base="1.3"):
        expected = OmegaConf.to_container(hydra.compose("config", line.split()))
    assert jobs(f"{line} --cfg job") == [expected]


def test_a_calling_program_keeps_its_own_hydra(jobs):
    with hydra.initialize_config_dir(str(Path("conf").resolve()), version_base="1.3"):
        jobs("--cfg job")
        assert hydra.compose("bare") == {"limit": 3}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("detector=wide", {"detector.name": "bsm_edm", "detector.band": 0.16, "detector.peak_weight": 1.5}),
        ("detector=wide detector.band=0.2", {"detector.band": 0.2}),
        ("detector=plugged", {"detector.answer": 7, "detector.spare": None}),
        ("detector=fixed.py detector.answer=5", {"detector.name": "fixed", "detector.answer": 5}),
        ("-cn study size=8", {"detector.band": 0.16, "dataset.size": 8, "output_dir": "out/bsm_edm"}),
        ("--config-name=study.yaml detector=acf", {"detector.band": "absent", "dataset.name": "triple"}),
        ("-cn bare detector=acf dataset=triple", {"limit": 3, "dataset.size": 100, "beats": "absent"}),
        ("+site=cluster", {"n_jobs": 32}),
        ("+experiment=quick", {"detector.name": "asm", "limit": 2}),
        ("experiment=quick detector=acf limit=1", {"detector.name": "acf", "limit": 1}),
        ("+note=a ++limit=4 ++other=1", {"note": "a", "limit": 4, "other": 1}),
        ("+detector=acf +detector.tolerance=3", {"detector.tolerance": 3}),
        (
            "~timeout ~limit ~degrade ~detector.band",
            dict.fromkeys(["timeout", "degrade", "detector.band"], "absent"),
        ),
        ("detector={band:0.3}", {"detector.band": 0.3, "detector.name": "bsm_edm"}),
        ("output_dir=${hydra:runtime.choices.detector} detector=wide", {"output_dir": "wide"}),
        (
            "output_dir=${hydra:job.override_dirname} "
            "hydra.job.config.override_dirname.exclude_keys=[output_dir] limit=2",
            {"output_dir": "limit=2"},
        ),
        ("output_dir=${oc.env:NOT_SET,spare}", {"output_dir": "spare"}),
    ],
)
def test_composition(jobs, line, expected):
    (job,) = jobs(f"{line} --cfg job --resolve")
    assert {key: pick(job, key) for key in expected} == expected


def test_what_cfg_shows(jobs, printed):
    assert jobs("-cn study --cfg job")[0]["output_dir"] == "out/${detector.name}"
    assert jobs("--cfg -cn study")[0]["output_dir"] == "out/bsm_edm"
    assert (
        jobs("--cfg ~timeout hydra.run.dir=a,b")[0].items() >= {"timeout": 600, "output_dir": "a,b"}.items()
    )
    assert [jobs(f"{line} --cfg")[0]["output_dir"] for line in ("", "-cn placed")] == [
        None,
        "runs/metrebench",
    ]
    assert jobs("-cn needy --cfg job --resolve")[0]["size"] == "???"
    (own,) = jobs("-c hydra detector=wide")
    assert (list(own), own["hydra"]["runtime"]["choices"]["detector"]) == (["hydra"], "wide")
    assert {"hydra", "detector", "beats"} <= set(jobs("--cfg all --resolve")[0])
    assert printed("detector=acf --cfg job -p detector") == "# @package detector\nname: acf\ntolerance: 2\n"
    assert printed("--cfg job -p limit") == printed("--cfg job --resolve -p limit") == "null\n"
    assert printed("hydra.searchpath=[file://conf] detector=wide -c job -p detector.band") == "0.16\n"


@pytest.mark.slow
def test_info(cli):
    done = cli("--config-dir", "conf", "--info", "detector=wide", "output_dir=it's ü")
    assert done.returncode == 0, done.stderr
    assert all(
        words in done.stdout for words in ("Defaults Tree", "detector/bsm_edm", "command-line", "band: 0.16")
    )


@pytest.mark.parametrize(
    ("line", "key", "expected"),
    [
        ("-m detector=glob(bsm*,exclude=*kl)", "detector.name", ["bsm_edm", "bsm_cosine"]),
        ("-m detector=choice(acf,wide)", "detector.band", ["absent", 0.16]),
        ("-m detector=fixed.py:fixed,acf", "detector.name", ["fixed", "acf"]),
        ("-m dataset=glob([com??n,gtzan,db*,mani*])", "dataset.name", ["common"]),
        ("-m tracker=gainza,librosa tracker.start_bpm=90", "tracker.start_bpm", ["absent", 90]),
        ("-m dataset.size=range(4,10,4)", "dataset.size", [4, 8]),
        ("-m +w=0.1,0.2 detector.band=${w}", "detector.band", [0.1, 0.2]),
        ("-cn grid", "detector.name", ["acf", "asm"]),
        ("-cn grid detector=ioi", "output_dir", ["swept"]),
        ("experiment=listed", "detector.band", [0.16, "absent"]),
    ],
)
def test_sweeps(jobs, line, key, expected):
    assert [pick(job, key) for job in jobs(f"{line} --cfg")] == expected


def test_a_users_options_share_one_run_under_their_own_names(printed):
    write_corpus(Path("music"), counts=[7])
    printed("-cd conf -m detector=plugged,fixed.py,renamed dataset=ours +note=x n_jobs=1 output_dir=out")
    run = metrebench.load_run("out")
    rows = run.predictions[["dataset", "detector", "estimate"]].to_numpy().tolist()
    assert rows == [["ours", "plugged", 7], ["ours", "fixed", 3], ["ours", "lax", 4]]
    assert (run.meta["detectors"]["lax"]["name"], run.meta["config"]["note"]) == ("majority", "x")
    assert run.meta["detectors"]["plugged"]["params"] == {"answer": 7, "spare": None}


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("-m hydra/launcher=joblib", "backend=dask"),
        ("-m hydra/sweeper=optuna", "backend=dask"),
        ("-m hydra.launcher.n_jobs=2", "backend=dask"),
        ("-cn launched", "backend=dask"),
        ("hydra.job.chdir=true", "hydra.job.chdir is not supported"),
        ("-cn moved", "hydra.job.chdir is not supported"),
        ("-cn stdy", "primary config stdy.yaml"),
        ("-cn bare", "no detector"),
        ("-cn needy", "Missing mandatory value: size"),
        ("detector=wid", "did you mean 'wide'"),
        ("detector=nameless", "defaults: ["),
        ("detector=typo", "did you mean 'band'"),
        ("detector=torn", "torn.yaml"),
        ("detector=utf16", "utf16.yaml, which is not UTF-8"),
        ("+dataset.sise=1 --cfg", "did you mean 'size'"),
        ("--cfg job --resolve -p detector.nope", "not in the config"),
        ("+site=home", "choose from: cluster"),
        ("site=cluster", "+site=cluster"),
        ("note=1", "+note="),
        ("~note", "cannot delete"),
        ("detector=glob(bsm*)", "add -m"),
        ("-m detector=glob(zz*)", "matches no detector"),
        ("-m limit=glob(*)", "config group"),
        ("-m detector.band=interval(0,1)", "range()"),
        ("-m limit=range(a)", "cannot read limit"),
        ("--resolve", "--cfg job"),
        ("--cfg jbo", "job"),
        ("--config-dir nowhere", "does not exist"),
        ("tracker=librsa", "did you mean 'librosa'"),
        ("tracker.tightness=-1", "tightness must be from"),
    ],
)
def test_a_mistake_gets_one_line(line, said, capsys):
    assert main(["--config-dir", "conf", *line.split()]) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert said in error


def test_files_and_keys_that_would_do_nothing_get_a_warning(jobs, caplog):
    Path("conf/config.yaml").write_text("limit: 1\n")
    Path("conf/detector/short.yml").write_text("defaults: [acf]\n")
    assert jobs("+limt=3 --cfg")[0]["limit"] is None
    assert "config.yaml is not used" in caplog.text and "short.yml is not used" in caplog.text
    assert "did you mean 'limit'" in caplog.text


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("metrebench detector=bsm_", "detector=bsm_cosine detector=bsm_edm detector=bsm_kl"),
        ("python -m metrebench dete", "detect detector. detector="),
        ("metrebench detector=asm detector.an", "detector.anacrusis="),
        ("metrebench -cd conf -m detector=acf,wi", "detector=acf,wide"),
        ("metrebench -cd conf +si", "+site="),
        ("metrebench dataset=manifest dataset.path=./fi", "dataset.path=./fixed.py"),
        ("metrebench detect --json so", ""),
        ("metrebench 'open", ""),
    ],
)
def test_completion(printed, monkeypatch, line, expected):
    monkeypatch.setenv("COMP_LINE", line)
    assert printed("-sc query=bash").strip() == expected


@pytest.mark.skipif(os.name != "posix", reason="needs bash")
def test_completion_in_bash(tmp_path):
    program = tmp_path / "metrebench"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m metrebench "$@"\n')
    program.chmod(0o755)
    script = (
        'eval "$(metrebench -sc install=bash)"; complete -p metrebench >/dev/null || exit\n'
        "COMP_LINE='metrebench tracker=l' COMP_CWORD=1 hydra_bash_completion; echo $COMPREPLY"
    )
    env = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    assert subprocess.check_output(["bash", "-c", script], env=env, text=True) == "tracker=librosa\n"


@pytest.mark.parametrize(
    "words",
    [["experiment=deep.yaml"], ["-cd", ".", "-cn", "deep"], ["-cd", ".", "experiment=deep"], ["by={}"]],
)
def test_deep_nesting_is_one_line(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    deep = "[" * 600 + "]" * 600
    (tmp_path / "experiment").mkdir()
    for name in ("deep.yaml", "experiment/deep.yaml"):
        (tmp_path / name).write_text(f"sweeps: {deep}\n")
    assert main([word.format(deep) for word in words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "nested too deeply" in line or "it needs `sweeps:`" in line


def test_a_sweep_of_amounts_has_the_clean_audio_once(tmp_path):
    job = [
        "detector=majority",
        "dataset=manifest",
        f"dataset.path={write_corpus(tmp_path, [3], 2)}",
        "n_jobs=1",
    ]
    assert (
        main(["-m", *job, "degrade=none,noise", "degrade.amount=20,-10", f"output_dir={tmp_path / 'out'}"])
        == 0
    )
    labels = ["manifest", "manifest[degrade=noise 20]", "manifest[degrade=noise -10]"]
    assert list(metrebench.load_run(tmp_path / "out").predictions.dataset) == labels
