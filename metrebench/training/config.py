"""The training config: which music is used and in what shares, how it is varied, and the networks' sizes.

A config is a YAML file with the fields of `TrainingConfig`. configs/training holds the two that are packaged:
``fine_tune``, which is the default, and ``fusion``, the recipe of the packaged model.
"""

from __future__ import annotations

import dataclasses
import math
import types
import typing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml

from metrebench.errors import InputError, unknown
from metrebench.io.text import read_text
from metrebench.locations import bundled

T = TypeVar("T")

DEFAULT_CONFIG = "fine_tune"


@dataclass(frozen=True)
class Architecture:
    """The sizes of the networks in `model`. A width is a number of channels."""

    patch_width: int = 20
    pitch_width: int = 8  # 0 leaves the pitch encoder out
    frame_width: int = 128
    frame_dilations: list[int] = field(default_factory=lambda: [1, 2, 4, 8, 16, 32, 1, 3, 6, 12, 24, 48, 2])
    harmony_width: int = 16
    beat_width: int = 64
    beat_dilations: list[int] = field(default_factory=lambda: [1, 2, 4])
    bar_width: int = 32
    bar_hidden: int = 48
    message_width: int = 16
    bar_layers: int = 3


@dataclass(frozen=True)
class Augmentation:
    """The probability of each change to an excerpt. Those from ``clean`` down apply only to scores."""

    splice: float = 0.15  # cut into another metre, or into a changing one
    held_out_splice: float = 0.0  # cut by patterns that are kept for validation; recordings in four only
    acoustics: float = 0.95  # equalisation, reverberation, noise, compression and speech
    clean: float = 0.05  # played as written, with none of the changes below and no acoustics
    cycle: float = 0.0  # 7 to 16 beats of the melody are repeated whole, with steps in the tempo
    melody: float = 0.0  # the melody alone is played loosely on a sustained instrument
    backing_band: float = 0.0  # the melody and chords get a new band in a common style
    expressive: float = 0.0  # a classical performance: a pianist's timing, fermatas, swells, soft attacks
    rubato: float = 0.6  # otherwise, a tempo that wanders at random
    swing: float = 0.0
    riff: float = 0.04  # an added figure whose length has nothing to do with the bar's
    ensemble: float = 0.35  # music without drums is given to a classical ensemble
    soloist: float = 0.0  # or else to one melody instrument
    rearrange: float = 1.0  # parts are dropped, balanced anew and given to other instruments


@dataclass(frozen=True)
class TrainingSource:
    """One kind of training music.

    Attributes:
        name: what the progress lines and the card call it.
        kind: one of `sources.loading.KINDS`.
        data: what to read. For a ``dataset``, that is manifests or ``CORPUS:SPLIT``.
        share: its share of the excerpts, relative to the other sources' shares.
        hold_out: the share of its groups that is kept for validation.
        validation: music to validate on, named as in ``data``. With a share of 0 a source only validates.
        validation_excerpts: how many varied excerpts of its validation music are scored. None is a few.
        class_balance: 0 draws all pieces equally often, and 1 all signature classes.
        tempo_spread: the standard deviation of the natural logarithm of the factor on the tempo.
        lends_timing: whether its beats are performances whose timing ``expressive`` may borrow.
        description, terms: the credit and the licence for the card, if it is not a known corpus.
    """

    name: str
    kind: str = "dataset"
    data: list[str] = field(default_factory=list)
    share: float = 1.0
    hold_out: float = 0.12
    validation: list[str] = field(default_factory=list)
    validation_excerpts: int | None = None
    class_balance: float = 0.35
    tempo_spread: float = 0.1
    lends_timing: bool = False
    augment: Augmentation = Augmentation()
    description: str = ""
    terms: str = ""


@dataclass(frozen=True)
class LossWeights:
    """The weight of each term in `losses`."""

    activations: float = 18.0
    positions: float = 1.0  # on the counted beat
    other_positions: float = 0.3  # on any other metrical level
    counted: float = 0.8
    signature_class: float = 0.4
    notation: float = 0.3
    groups: float = 0.5


@dataclass(frozen=True)
class TrainingConfig:
    """Everything that decides what is trained.

    Attributes:
        architecture: None keeps the sizes of the starting model. Larger sizes grow it.
        tone_banks: the sounds with which scores are played, from `tone_banks.BANKS`, each with its share.
        folds, hold_out_fold: for cross-validation, the number of folds and the one that is left out.
    """

    sources: list[TrainingSource] = field(default_factory=list)
    steps: int = 200
    batch_size: int = 8
    learning_rate: float = 0.0005
    weight_decay: float = 0.04
    seed: int = 0
    architecture: Architecture | None = None
    loss: LossWeights = LossWeights()
    tone_banks: dict[str, float] = field(default_factory=lambda: {"compact": 1.0})
    folds: int | None = None
    hold_out_fold: int | None = None

    def to_yaml(self) -> str:
        return yaml.safe_dump(dataclasses.asdict(self), sort_keys=False, allow_unicode=True, width=110)


def config_path(name: str) -> Path:
    """The file of a packaged config's name, or else ``name`` as a path."""
    packaged = {path.stem: path for path in (bundled("configs") / "training").glob("*.yaml")}
    if name in packaged:
        return packaged[name]
    if not name.endswith((".yaml", ".yml")) and not Path(name).is_file():
        raise unknown("training config", name, [*packaged, "FILE.yaml"])
    return Path(name).expanduser()


def load_config(name: str = DEFAULT_CONFIG) -> TrainingConfig:
    """Read and check a packaged config or a YAML file. Raises InputError, naming the key that is wrong.

    >>> load_config("fine_tune").steps
    200
    """
    path = config_path(name)
    try:
        values = yaml.safe_load(read_text(path))
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a training config") from None
    config = from_plain(TrainingConfig, values, str(path))
    check(config, str(path))
    return config


def check(config: TrainingConfig, where: str) -> None:
    """Raise InputError for a value of the right type that cannot be used."""
    sizes = dataclasses.asdict(config.architecture or Architecture())
    del sizes["pitch_width"]
    for key, value in ({"batch_size": config.batch_size} | sizes).items():
        if 0 in (value if isinstance(value, list) else [value]):
            raise InputError(f"{where}: {key} must be at least 1")
    if not any(config.tone_banks.values()):
        raise InputError(f"{where}: tone_banks needs a bank with a share above 0, such as {{compact: 1}}")
    names = [source.name for source in config.sources]
    for source in config.sources:
        if names.count(source.name) > 1:
            raise InputError(f"{where}: two sources are called '{source.name}'; give each its own name")
        for key, value in (dataclasses.asdict(source.augment) | {"hold_out": source.hold_out}).items():
            if value > 1:
                raise InputError(
                    f"{where}: {key} of source '{source.name}' is a share, from 0 to 1, not {value}"
                )


def from_plain(kind: type[T], value: Any, where: str) -> T:
    """Build a dataclass of this module from what YAML or JSON gave, checking every key and type."""
    return typing.cast(T, _converted(kind, value, where))


def _converted(kind: Any, value: Any, where: str) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _converted(arguments[0], value, where)
    if origin is list:
        items = value if isinstance(value, list) else [] if value is None else [value]
        return [_converted(arguments[0], item, f"{where}, item {n}") for n, item in enumerate(items, 1)]
    if origin is dict or dataclasses.is_dataclass(kind):
        if not isinstance(value, dict):
            raise InputError(f"{where} must be lines of `key: value`, not {value!r:.60}")
        kinds = dict.fromkeys(value, arguments[1]) if origin else typing.get_type_hints(kind)
        for key in value.keys() - kinds.keys():
            raise unknown(f"key in {where}:", str(key), kinds)
        if kind is TrainingSource and "name" not in value:
            raise InputError(f"{where} needs a name")
        fields = {key: _converted(kinds[key], each, f"{where}, {key}") for key, each in value.items()}
        return fields if origin else kind(**fields)
    if kind in (int, float):
        return _number(kind, value, where)
    if kind is str and isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, kind):
        raise InputError(f"{where} must be {'true or false' if kind is bool else 'text'}, not {value!r:.60}")
    return value


def _number(kind: type, value: Any, where: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)  # YAML reads 1e-3 as text
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number < math.inf or (kind is int and not number.is_integer()):
        raise InputError(
            f"{where} must be a {'whole ' * (kind is int)}number of at least 0, not {value!r:.60}"
        )
    return kind(number)
