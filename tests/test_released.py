"""A program written against an earlier release keeps working."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest
import soundfile
import yaml
from omegaconf import OmegaConf

import metrebench
from metrebench.cli import experiments
from metrebench.cli.main import main
from metrebench.locations import bundled

STORED = Path(__file__).parent / "stored"
RELEASES = [yaml.safe_load(path.read_text()) for path in sorted(STORED.glob("interface_*.yaml"))]
each_release = pytest.mark.parametrize("released", RELEASES)


def entries(kind):
    return sorted({entry for release in RELEASES for entry in release[kind].items()})


@pytest.mark.parametrize(("name", "signature"), entries("calls"))
def test_a_call_keeps_its_arguments_their_order_and_their_defaults(name, signature):
    old = list(inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters.values())
    new = inspect.signature(resolve_name(name)).parameters
    positional = [each.name for each in old if each.kind != each.KEYWORD_ONLY]
    assert [key for key in new if new[key].kind != new[key].KEYWORD_ONLY][: len(positional)] == positional
    assert {each.name: each.default for each in old} == {each.name: new[each.name].default for each in old}
    assert {key for key in new if new[key].default is new[key].empty} <= {each.name for each in old}


def test_members_and_exceptions():
    for name, members in entries("members"):
        assert set(members.split()) <= set(dir(resolve_name(name)))
    assert issubclass(metrebench.InputError, ValueError) and issubclass(metrebench.Abstain, Exception)


@pytest.mark.parametrize(("verb", "flags"), entries("flags"))
def test_flags(verb, flags, capsys):
    try:
        assert main([*verb.split(), "--help"]) == 0
    except SystemExit as leaving:
        assert leaving.code == 0
    assert set(flags.split()) <= set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out))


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
    from metrebench.analysis.bands import SR, audio_matrix, resynthesise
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
    noise = resynthesise(audio_matrix(resample(song.samples, song.sr, SR)))
    assert (SR, len(noise) / SR) == (22050, pytest.approx(4, abs=0.05))


def test_a_run_in_format_2_opens_whole_and_keeps_its_figures(tmp_path):
    metrebench.load_run(STORED / "format_2").save(tmp_path)
    for stored in sorted((STORED / "format_2").glob("*.csv")):
        if stored.name.startswith("by_"):
            continue
        old, new = (pd.read_csv(path, dtype=str) for path in (stored, tmp_path / stored.name))
        if "measure" in old:
            new = new[new.measure.isin(old.measure)].reset_index(drop=True)
        pd.testing.assert_frame_equal(new[old.columns], old, obj=stored.name)
