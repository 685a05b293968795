"""The whole job of ``metrebench train``: check, read the music, train, validate, calibrate and save."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import torch

from metrebench.datasets.corpora import known
from metrebench.detectors.fusion import model_folder
from metrebench.detectors.fusion.model_folder import (
    BAR_NETWORK,
    CARD,
    CHECKED_FILES,
    DESCRIPTION,
    FRAME_NETWORK,
    TRAINING_CONFIG,
    TRAINING_MUSIC,
    Calibration,
    Model,
    OnnxNetwork,
)
from metrebench.errors import InputError, unknown
from metrebench.files import WritePolicy, check_outputs, write_outputs
from metrebench.locations import cache_dir
from metrebench.training import calibration, card, comparison, evaluate, export, tone_banks
from metrebench.training.batches import Batches
from metrebench.training.config import Architecture, TrainingConfig, from_plain
from metrebench.training.model import FusionNetworks
from metrebench.training.pieces import TrainingPiece
from metrebench.training.sampler import Sampler
from metrebench.training.sources.loading import Loader, SourceMusic, input_files
from metrebench.training.train import fit
from metrebench.training.warm_start import warm_start
from metrebench.version import __version__
from metrebench.workers.cache import digest

MODEL_FILES = (*CHECKED_FILES, TRAINING_CONFIG, CARD, DESCRIPTION)
CHECKPOINT = "checkpoint-{}.pt"  # named after the recipe, so that no other resumes from it
MUSIC_COLUMNS = ("corpus", "id", "group", "source", "sha256", "published_sha256", "url")


def train_model(
    config: TrainingConfig,
    folder: Path,
    *,
    start: str | None = None,
    policy: WritePolicy | None = None,
    workers: int | None = None,
    cache: Path | None = None,
    say: Callable[[str], None] = print,
) -> pd.DataFrame:
    """Train a model into ``folder``, and return its validation scores, as `comparison.compare` gives them.

    Args:
        start: the folder of the model to start from, or ``"default"``. None starts from random weights.
        workers: further processes that prepare batches. None suits them to the number of cores.
        cache: where the music that was read and the tone banks are kept. None is the user's cache folder.
        say: is given each line of progress.
    """
    starting, cache = None if start is None else model_folder.load(start), cache or cache_dir() / "training"
    config, policy = _checked(config, start), _with_inputs(policy or WritePolicy(), config, start)
    source = (
        "a model trained on "
        + digest([asdict(each) for each in config.sources] + [config.hold_out_fold])[:12]
    )
    check_outputs(folder, MODEL_FILES, policy, source=source)

    loader = Loader(config, starting or model_folder.load(), cache)
    music = {each.name: loader.load(each) for each in config.sources}
    listed = _training_music([music[each.name] for each in config.sources if each.share], starting)
    held_out = _unseen(music, listed)
    for each in config.sources:
        if any(own := music[each.name]):
            trained_on, validated_on = len(own.training) if each.share else 0, len(held_out[each.name])
            say(f"{each.name}: {trained_on} pieces to train on, and {validated_on} to validate on")
    banks = {name: tone_banks.load(name, cache) for name, share in config.tone_banks.items() if share}

    networks = _initial_networks(config, starting, say)
    recipe = digest([asdict(replace(config, steps=0)), starting and starting.checksum, listed])
    checkpoint = folder / CHECKPOINT.format(recipe[:12])
    sampler = Sampler(config, {name: own.training for name, own in music.items()}, banks)
    networks = fit(networks, Batches(sampler, config), checkpoint, workers, say)

    files = export.to_onnx(networks) | {TRAINING_MUSIC: _as_csv(listed)}
    trained = Model(
        OnnxNetwork(files[FRAME_NETWORK], FRAME_NETWORK), OnnxNetwork(files[BAR_NETWORK], BAR_NETWORK)
    )
    clips = list(evaluate.validation_clips(config, held_out, banks))
    before = None if starting is None else _validated(starting, clips, "Validating the starting model")
    after = _validated(trained, clips, "Validating the new model")
    scores = comparison.compare(before, after)
    description = model_folder.describe(
        files,
        calibration.calibrate(after, starting.calibration if starting else Calibration()),
        metrebench=__version__,
        trained_on=_corpus_names(listed),
        started_from=starting and starting.checksum,
        architecture=asdict(networks.size),
    )
    text = card.write_card(
        config,
        music,
        scores,
        after,
        left_out=loader.left_out,
        start=starting and starting.checksum[:12],
        weights=sum(each.numel() for each in networks.parameters()),
        aligned=sum("aligned" in piece.origin for own in music.values() for piece in own.training),
    )
    texts = {TRAINING_CONFIG: config.to_yaml(), CARD: text, DESCRIPTION: description}
    write_outputs(folder, {**files, **texts}, policy, source=source)
    checkpoint.unlink(missing_ok=True)
    return scores


def _checked(config: TrainingConfig, start: str | None) -> TrainingConfig:
    """The config with its architecture filled in. Raises InputError if it cannot be trained."""
    if not any(source.share for source in config.sources):
        raise InputError(
            "there is nothing to train on; name a manifest or a corpus, or a --config with sources"
        )
    for name in config.tone_banks.keys() - set(tone_banks.BANKS):
        raise unknown("tone bank", name, tone_banks.BANKS)
    if config.architecture or start is None:
        return replace(config, architecture=config.architecture or Architecture())
    path = model_folder.locate(start) / DESCRIPTION
    stored = json.loads(path.read_bytes()).get("architecture")
    return replace(config, architecture=from_plain(Architecture, stored, f"the architecture in {path}"))


def _with_inputs(policy: WritePolicy, config: TrainingConfig, start: str | None) -> WritePolicy:
    starting = [
        model_folder.locate(start) / name for name in MODEL_FILES
    ]  # or the packaged one, which labels
    return replace(policy, inputs=[*policy.inputs, *input_files(config), *starting])


def _initial_networks(
    config: TrainingConfig, starting: Model | None, say: Callable[[str], None]
) -> FusionNetworks:
    assert config.architecture is not None
    torch.manual_seed(config.seed)
    networks = FusionNetworks(config.architecture)
    if starting and (unfit := warm_start(networks, export.stored_weights(starting))):
        say(f"{len(unfit)} weight arrays, such as {unfit[0]}, do not fit, and start at random")
    return networks


def _training_music(music: Iterable[SourceMusic], starting: Model | None) -> list[list[str]]:
    """A row of `MUSIC_COLUMNS` for each piece that is trained on, now or in the starting model."""
    origins = [piece.origin for own in music for piece in own.training]
    inherited = starting.training_music() if starting else []
    return [
        list(row)
        for row in sorted(
            {tuple(each.get(key) or "" for key in MUSIC_COLUMNS) for each in [*inherited, *origins]}
        )
    ]


def _unseen(music: Mapping[str, SourceMusic], listed: list[list[str]]) -> dict[str, list[TrainingPiece]]:
    """Each source's validation pieces, less any that another source or the starting model trains on."""
    seen = {row[MUSIC_COLUMNS.index("sha256")] for row in listed} - {""}
    return {
        name: [each for each in own.validation if each.origin.get("sha256") not in seen]
        for name, own in music.items()
    }


def _validated(model: Model, clips: list[evaluate.Clip], what: str) -> pd.DataFrame:
    return evaluate.score_clips(clips, evaluate.run_networks(model, clips, what))


def _corpus_names(listed: list[list[str]]) -> list[str]:
    """The corpora that the rows come from, and the other collections of which those hold clips."""
    names = {row[0] for row in listed} - {"", "manifest"}
    return sorted(names | {other for name in names & known().keys() for other in known()[name].contains})


def _as_csv(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([MUSIC_COLUMNS, *rows])
    return text.getvalue().replace("\r", " ").encode("utf-8", "backslashreplace")
