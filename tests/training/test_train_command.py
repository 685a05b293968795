"""``metrebench train`` from end to end, on a few seconds of music."""

import re

import numpy as np
import pytest
import soundfile
from drum_machine import ROCK, WALTZ, play
from signals import SR

import metrebench
from metrebench.cli.main import main
from metrebench.detectors.fusion import model_folder

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

from metrebench.training import export, optimisers, train  # noqa: E402

pytestmark = pytest.mark.slow

TINY = """
steps: 6
batch_size: 2
architecture: {frame_width: 8, frame_dilations: [1, 2], bar_layers: 1}
sources: [{name: clicks, kind: metronome}]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Five recordings, of which one has only a signature and one is for validation, and a score."""
    folder, rows = tmp_path_factory.mktemp("music"), ["path,metre,annotation,split"]
    for n, (bar, count) in enumerate([(ROCK, 4), (WALTZ, 3), (ROCK, 4), (WALTZ, 3), (ROCK, 4)]):
        step = 0.24 + 0.01 * n
        soundfile.write(folder / f"{n}.wav", play([bar] * 6, step, chords=True)[0], SR)
        (folder / f"{n}.beats").write_text(
            "".join(f"{2 * step * k} {k % count + 1}\n" for k in range(6 * count))
        )
        rows.append(
            f"{n}.wav,{count}/4,{'' if n == 1 else f'{n}.beats'},{'validation' if n == 4 else 'train'}"
        )
    (folder / "tune.abc").write_text("X:1\nM:3/4\nL:1/4\nQ:1/4=120\nK:C\n" + "C2E|GEC|F2A|G3|" * 4)
    (folder / "mine.csv").write_text("\n".join([*rows, "tune.abc,,,train"]))
    (folder / "tiny.yaml").write_text(TINY)
    return folder


def run(folder, output, *options):
    return main(["train", str(folder / "mine.csv"), "-o", str(output), "--workers", "0", *map(str, options)])


def test_a_fine_tuned_model_is_validated_saved_used_and_marked(folder, tmp_path, capsys):
    assert run(folder, tmp_path, "--from", "default", "--steps", 2, "--batch-size", 2) == 0
    said = capsys.readouterr().out
    assert re.search(r"mine.csv, recorded +1 +1.00 → 1.00", said)
    assert re.search(r"Duple time +3 ", said) and "No loss against the starting model" in said
    assert "1 of the recordings had a metre but no bar lines" in (tmp_path / "README.md").read_text()
    model, packaged = model_folder.load(tmp_path), model_folder.load()
    assert model.checksum != packaged.checksum and model.calibration == packaged.calibration
    assert len(model.training_music()) == len(packaged.training_music()) + 5
    assert not list(tmp_path.glob("*.pt"))

    assert metrebench.detect(folder / "3.wav", params={"model": str(tmp_path)}).signature == "3/4"
    scored = metrebench.evaluate(
        "fusion", folder / "mine.csv", params={"model": str(tmp_path)}, n_jobs=1, progress=False
    )
    assert list(scored.predictions.query("detector != 'majority'").seen) == [True] * 4 + [False, True]


def test_a_stopped_run_resumes_to_the_same_weights(folder, tmp_path, monkeypatch, capsys):
    assert run(folder, tmp_path / "whole", "--config", folder / "tiny.yaml") == 0
    take_step = train.Trainer.take_step

    def stopping(trainer, batch):
        if trainer.step == 3:
            raise KeyboardInterrupt
        return take_step(trainer, batch)

    with monkeypatch.context() as patch:
        patch.setattr(train, "CHECKPOINT_SECONDS", 0)
        patch.setattr(train.Trainer, "take_step", stopping)
        assert run(folder, tmp_path / "stopped", "--config", folder / "tiny.yaml") == 130
    assert run(folder, tmp_path / "stopped", "--config", folder / "tiny.yaml") == 0
    assert "Resuming after step 3" in capsys.readouterr().err
    whole, stopped = (
        export.stored_weights(model_folder.load(tmp_path / name)) for name in ("whole", "stopped")
    )
    for name, weights in whole.items():
        np.testing.assert_allclose(stopped[name], weights, atol=1e-3)


def test_bare_beat_times_are_learned_from_and_every_unusable_track_is_named(folder, tmp_path, capsys):
    (tmp_path / "times.txt").write_text("".join(f"{0.48 * k}\n" for k in range(24)))
    soundfile.write(tmp_path / "silent.wav", np.zeros(5 * SR), SR)
    rows = ["id,path,metre,annotation", f"bare,{folder / '0.wav'},,times.txt"]
    (tmp_path / "mine.csv").write_text("\n".join([*rows, *(f"quiet{n},silent.wav,4/4," for n in range(8))]))
    for _ in range(2):  # the second run reads the music from the cache
        assert run(tmp_path, tmp_path / "model", "--config", folder / "tiny.yaml") == 0
        assert [row["id"] for row in model_folder.load(tmp_path / "model").training_music()] == ["bare"]
        card = (tmp_path / "model" / "README.md").read_text()
        assert all(f"`quiet{n}`: it is silent" in card for n in range(8))


def test_an_early_interrupt_does_not_claim_that_training_was_kept(folder, tmp_path, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(train.Trainer, "take_step", interrupt)
    assert run(folder, tmp_path, "--config", folder / "tiny.yaml") == 130
    assert "no training has been kept" in capsys.readouterr().err.splitlines()[-1]


def test_muon_in_single_precision_takes_the_same_steps_as_pytorchs():
    torch.manual_seed(0)
    gradients, moved = torch.randn(3, 24, 16), []
    for kind in (torch.optim.Muon, optimisers.SinglePrecisionMuon):
        weight = torch.nn.Parameter(torch.ones(24, 16))
        optimiser = kind([weight], lr=0.1, weight_decay=0.1, adjust_lr_fn="match_rms_adamw")
        for gradient in gradients:
            weight.grad = gradient.clone()
            optimiser.step()
        moved.append(weight.detach() - 1)
    assert (moved[0] - moved[1]).norm() < 0.03 * moved[0].norm()


def test_both_networks_losses_fall_on_a_batch_that_is_repeated():
    from metrebench.training.batches import Batches
    from metrebench.training.config import Architecture, TrainingConfig, TrainingSource
    from metrebench.training.model import FusionNetworks
    from metrebench.training.sampler import Sampler

    torch.manual_seed(0)
    config = TrainingConfig(
        [TrainingSource("clicks", "metronome")], steps=25, batch_size=3, learning_rate=0.01
    )
    trainer = train.Trainer(
        FusionNetworks(Architecture(frame_width=8, frame_dilations=[1], bar_layers=1)), config
    )
    batch = Batches(Sampler(config, {}, {"compact": None}), config)[0]
    first, *_, last = (trainer.take_step(batch) for _ in range(config.steps))
    for term in ("activations", "signature_class"):
        assert last[term] < 0.7 * first[term]


def test_it_refuses_before_training_to_replace_a_users_file_or_the_starting_model(folder, tmp_path, capsys):
    (tmp_path / "README.md").write_text("my notes")
    assert run(folder, tmp_path) == 2
    assert run(folder, model_folder.PACKAGED, "--from", "default", "--force") == 2
    said = capsys.readouterr().err
    assert "will not replace" in said and "an input is never replaced" in said and "Step" not in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my notes"]
