"""A program written against an earlier release keeps working."""

import inspect
import logging
import re
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pretty_midi
import pytest
import soundfile
import yaml
from drum_machine import WALTZ, play
from omegaconf import OmegaConf
from signals import SR

import metrebench
from metrebench.cli import experiments
from metrebench.cli.main import main
from metrebench.locations import bundled
from metrebench.workers.isolation import Workers

STORED = Path(__file__).parent / "stored"
RELEASES = [yaml.safe_load(path.read_text()) for path in sorted(STORED.glob("interface_*.yaml"))]
COMMANDS = yaml.safe_load((STORED / "commands.yaml").read_text(encoding="utf-8"))
each_release = pytest.mark.parametrize("released", RELEASES)


def entries(kind):
    return sorted({entry for release in RELEASES for entry in release[kind].items()})


@pytest.mark.parametrize(("name", "signature"), entries("calls"))
def test_a_call_keeps_its_arguments_their_order_and_their_defaults(name, signature):
    old = list(inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters.values())
    new = inspect.signature(resolve_name(name)).parameters
    positional = [each.name for each in old if each.kind != each.KEYWORD_ONLY]
    assert [key for key in new if new[key].kind != new[key].KEYWORD_ONLY][: len(positional)] == positional
    for each in old:
        if each.name == "names":  # by default all the measures, of which there may be more
            assert set(each.default) <= set(new["names"].default)
        else:
            assert each.default == new[each.name].default, each.name
    assert {key for key in new if new[key].default is new[key].empty} <= {each.name for each in old}


def test_members_and_exceptions():
    for name, members in entries("members"):
        assert set(members.split()) <= set(dir(resolve_name(name)))
    assert issubclass(metrebench.InputError, ValueError) and issubclass(metrebench.Abstain, Exception)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, request):
    """Runs an entry of commands.yaml in this process, in a folder that holds the inputs which they name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("METREBENCH_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(Workers, "call", lambda self, function, *args, limits: function(*args))
    monkeypatch.setattr("webbrowser.open", lambda address: print("opened", address) or True)
    monkeypatch.setitem(sys.modules, "sounddevice", None)  # so that no microphone is opened
    monkeypatch.setattr(logging.root, "handlers", [])  # Hydra's --info adds one, and sets the level
    request.addfinalizer(partial(logging.root.setLevel, logging.root.level))
    shutil.copytree(STORED / "model_1", "model")
    shutil.copy(Path(pretty_midi.__file__).with_name("TimGM6mb.sf2"), "font.sf2")
    Path("music/3").mkdir(parents=True)
    samples = play([WALTZ] * 7, 0.25, chords=True)[0]
    soundfile.write("song.wav", samples, SR)
    soundfile.write("song.raw", samples, SR, "FLOAT")
    for n in range(4):
        soundfile.write(f"music/3/{n}.wav", samples[: len(samples) - n], SR)
    for name, text in COMMANDS["files"].items():
        Path(name).write_text(text)

    def run(command):
        try:
            status = main(shlex.split(command["run"]))
        except SystemExit as leaving:
            status = leaving.code
        said = "".join(capsys.readouterr())
        assert status == command.get("status", 0), f"{command['run']}\n{said}"
        assert re.search(command.get("says", ""), said, re.DOTALL), f"{command['run']}\n{said}"
        for name in command.get("writes", "").split():
            assert Path(name).stat().st_size, name

    return run


@pytest.mark.parametrize("group", [name for name in COMMANDS["groups"] if name != "train"])
def test_commands_still_run(group, run):
    for command in COMMANDS["groups"][group]:
        run(command)


@pytest.mark.slow
def test_training_commands_still_run(run):
    pytest.importorskip("torch")
    for command in COMMANDS["groups"]["train"]:
        run(command)


@pytest.mark.parametrize(("verb", "flags"), entries("flags"))
def test_the_commands_use_every_released_flag(verb, flags):
    lines = [command["run"] for group in COMMANDS["groups"].values() for command in group]
    own = [line for line in lines if (line.startswith(verb) if verb else re.match(r"-|\w+=", line))]
    assert own and set(flags.split()) <= set(" ".join(own).split())


@each_release
def test_options_and_their_parameters(released):
    configs = bundled("configs")
    for group in ("detector", "dataset", "tracker"):
        for name, params in released.get(group, {}).items():
            assert set(params.split()) <= set(OmegaConf.load(configs / group / f"{name}.yaml")), name
    assert set(released["degrade"].split()) <= {file.stem for file in (configs / "degrade").iterdir()}
    assert set(released["experiment"].split()) <= set(experiments.names())


@each_release
def test_every_key_of_the_job(released, capsys):
    words = released["job"].split()
    assert main([*words, "--cfg"]) == 0
    config = OmegaConf.to_container(OmegaConf.create(capsys.readouterr().out))
    names = [config[group]["name"] for group in ("detector", "dataset", "degrade")]
    assert names == ["bsm_kl", "complex", "noise"]
    typed = OmegaConf.from_dotlist(
        [w for w in words if not w.startswith(("detector=", "dataset=", "degrade=", "tracker="))]
    )
    assert OmegaConf.merge(config, typed) == config


def test_the_imports_that_the_docs_teach(tmp_path):
    from metrebench.analysis.bands import SR as BANDS_SR
    from metrebench.analysis.bands import audio_matrix, resynthesise
    from metrebench.io.audio import read_audio, resample
    from metrebench.synthesis.composer import compose
    from metrebench.synthesis.degrade import degrade
    from metrebench.synthesis.render import render

    piece = compose(seed=1, beats_per_bar=7, duration=8)
    assert piece.style and sum(piece.grouping) == 7
    np.testing.assert_allclose(np.diff(piece.beats.downbeats), 7 * 60 / piece.tempo, rtol=0.1)
    audio, retime = degrade(render(piece.notes, piece.duration), "excerpt", 4, 0)
    assert retime(np.array([3.0])) == pytest.approx([1], abs=0.01)
    soundfile.write(tmp_path / "song.wav", audio.samples, audio.sr)
    song = read_audio(tmp_path / "song.wav")
    noise = resynthesise(audio_matrix(resample(song.samples, song.sr, BANDS_SR)))
    assert (BANDS_SR, len(noise) / BANDS_SR) == (22050, pytest.approx(4, abs=0.05))


def test_a_run_in_format_2_opens_whole_and_keeps_its_figures(tmp_path):
    metrebench.load_run(STORED / "format_2").save(tmp_path)
    for stored in sorted((STORED / "format_2").glob("*.csv")):
        if stored.name.startswith("by_"):
            continue
        old, new = (pd.read_csv(path, dtype=str) for path in (stored, tmp_path / stored.name))
        if "measure" in old:
            new = new[new.measure.isin(old.measure)].reset_index(drop=True)
        pd.testing.assert_frame_equal(new[old.columns], old, obj=stored.name)


def test_the_script_that_weights_and_selects_marks():
    from metrebench.runs.run import track_column
    from metrebench.scoring import pools, tables

    run = metrebench.load_run(STORED / "format_2")
    marks = run.marks.assign(style=track_column(run, "style"))
    table = tables.measures(marks, names=["beat_f", "downbeat_f"], balance_over="style")
    assert table.value[:2].tolist() == pytest.approx([0.744075, 0], abs=1e-5)
    inside = pools.within_limits(run.pooled_marks, min_bpm=55, max_bpm=215, beats_per_bar=(2, 5))
    assert (len(run.pooled_marks), len(inside)) == (12, 4)
    compared = tables.comparisons(inside, ["downbeat_f", "family"], against="bsm_edm")
    family = compared.query("measure == 'family'")[["first", "second", "n", "difference"]]
    assert family.to_numpy().tolist() == [["fusion", "bsm_edm", 2, 0.5]]


def test_a_trained_model_in_format_1_loads_and_answers():
    """It is a tiny one, which release 4331943 trained for a few steps, and these were its answers then."""
    params = {"model": str(STORED / "model_1"), "min_confidence": 0}
    estimate = metrebench.detect(play([WALTZ] * 8, 0.25)[0], SR, params=params)
    assert (estimate.signature, estimate.tempo) == ("3/4", pytest.approx(120, abs=1))
    assert estimate.signature_confidence == pytest.approx(0.18, abs=0.05)  # the packaged model is sure
