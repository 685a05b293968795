"""Hydra's search path and defaults lists: from a choice in each config group to one config.

`hydra.compose` spends 0.15 s on Hydra's own settings at every call, and a leaderboard has hundreds of jobs.
So Hydra works out each job's defaults list and loads its files, and its own settings are composed only if
something asks for them. That takes two private methods, which is why Hydra is held to 1.3.
"""

from __future__ import annotations

import copy
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

GROUPS = ("detector", "dataset", "tracker", "degrade")
UNLISTED = "_unlisted_"  # the option that stands for a detector named by its file or module
USE_DASK = "a sweep is one run, which n_jobs= spreads over cores and backend=dask over a cluster"

log = logging.getLogger("metrebench")


class ComposedConfig(NamedTuple):
    """``config`` holds a ``hydra`` node only if the user's files do. ``files`` are like ``detector/acf``."""

    config: DictConfig
    choices: Mapping[str, Any]
    files: Sequence[str]


class Configs:
    """The primary config ``name`` and the config groups, ours and the user's.

    ``first_dir`` is searched before ours and ``extra_dir`` after. ``searchpath`` is ``hydra.searchpath``.
    """

    def __init__(
        self,
        name: str = "config",
        extra_dir: str | None = None,
        first_dir: str | None = None,
        searchpath: Any = None,
    ) -> None:
        version.setbase("1.3")
        self.name = name.removesuffix(".yaml")
        path = create_config_search_path(f"file://{bundled('configs')}")
        if first_dir:
            path.prepend("--config-path", f"file://{_folder(first_dir)}", SearchPathQuery(provider="main"))
        if extra_dir:
            path.prepend("command-line", f"file://{_folder(extra_dir)}", SearchPathQuery(provider="schema"))
            _warn_of_hidden_files(_folder(extra_dir))
        self._folders = [_folder(name) for name in (first_dir, extra_dir) if name]
        for folder in self._folders:
            _warn_of_unread_files(folder)
        self._loader = ConfigLoaderImpl(path)
        self.hydra = Hydra("metrebench", self._loader)
        began = datetime.now()  # one time for all the jobs of a sweep
        OmegaConf.register_new_resolver("now", lambda pattern: began.strftime(pattern), replace=True)
        self.fixed = [] if searchpath is None else [f"hydra.searchpath={grammar(searchpath)}"]
        self.known = {  # what the package can run, whatever files there are
            "detector": detectors.names(),
            "dataset": datasets.names(),
            "tracker": list(trackers.BUILT_IN),
            "degrade": sorted(file.stem for file in (bundled("configs") / "degrade").glob("*.yaml")),
        }
        self._options: dict[str, list[str]] = {}
        self._composed: dict[tuple[str, ...], ComposedConfig] = {}
        with self.explaining():
            self._store_options_without_files()
            self._repo = self._new_repo()
            self._listed = set(self._defaults([], skip_missing=True).overrides.known_choices)

    def _new_repo(self) -> Any:
        return self._loader._parse_overrides_and_create_caching_repo(self.name, self.fixed)[1]

    def _store_options_without_files(self) -> None:
        """Plugins, imported corpora and aliases can stand in a defaults list like any other option."""
        store = ConfigStore.instance()
        for group in ("detector", "dataset"):
            store.repo.pop(group, None)
        files = self._new_repo()
        for name in (*self.known["detector"], UNLISTED):
            if not files.config_exists(f"detector/{name}"):
                store.store(name, {"name": name}, "detector", provider="metrebench")
        for name in (*self.known["dataset"], *datasets.ALIASES):
            if not files.config_exists(f"dataset/{name}"):
                store.store(
                    name, {"name": datasets.ALIASES.get(name, name)}, "dataset", provider="metrebench"
                )

    def groups(self) -> list[str]:
        found = self._repo.get_group_options("", ObjectType.GROUP)
        return [group for group in found if group not in ("hydra", "__pycache__") and group[0] != "."]

    def is_group(self, key: str) -> bool:
        return "." not in key.partition("@")[0] and bool(self._repo.group_exists(key.partition("@")[0]))

    def options(self, group: str) -> list[str]:
        """A group's options: ours in their usual order, then the user's."""
        if group not in self._options:
            found = [*self.known.get(group, ()), *self._repo.get_group_options(group.partition("@")[0])]
            self._options[group] = [name for name in dict.fromkeys(found) if name != UNLISTED]
        return self._options[group]

    def file(self, group: str, option: str) -> Path | None:
        """Where an option's YAML file is, if it has one."""
        folders = (source.path for source in self._repo.get_sources() if source.scheme() == "file")
        return next(filter(Path.is_file, (Path(each, group, f"{option}.yaml") for each in folders)), None)

    def choosing(self, group: str, option: Any, prefix: str = "") -> str:
        """The override that chooses an option. Our own groups work with a plus sign or without."""
        if prefix == "~":
            return f"~{group}" if option is None else f"~{group}={grammar(option)}"
        if group in (*GROUPS, "experiment"):
            prefix = "" if group in self._listed else "+"
        return f"{prefix[:1]}{group}={grammar(option if isinstance(option, list) else str(option))}"

    def compose(self, choices: Sequence[str], *, skip_missing: bool = False) -> ComposedConfig:
        """The config for overrides made by `choosing`. It is the caller's to change."""
        if (key := tuple(choices)) not in self._composed or skip_missing:
            with self.explaining():
                found = self._defaults(choices, skip_missing=skip_missing)
                own = [each for each in found.defaults if not each.config_path.startswith("hydra/")]
                config: Any = OmegaConf.merge(
                    {}, *(self._loader._load_single_config(each, self._repo).config for each in own)
                )
            composed = ComposedConfig(
                config, found.overrides.known_choices, [each.config_path for each in own]
            )
            if skip_missing:
                return composed
            self._composed[key] = composed
        return self._composed[key]._replace(config=copy.deepcopy(self._composed[key].config))

    def _defaults(self, choices: Sequence[str], *, skip_missing: bool) -> Any:
        parsed = OverridesParser.create().parse_overrides(list(choices))
        with suppress(ConfigCompositionException):  # as when something overrides a group of Hydra's own
            return create_defaults_list(self._repo, self.name, parsed, False, skip_missing)
        return create_defaults_list(self._repo, self.name, parsed, True, skip_missing)

    def hydras_own(self, overrides: Sequence[str]) -> DictConfig:
        """The ``hydra`` node."""
        with self.explaining():
            return self._loader.load_configuration(self.name, [*self.fixed, *overrides], RunMode.RUN).hydra

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn whatever is wrong with a config file into one line."""
        try:
            yield
        except InputError:
            raise
        except MissingConfigException as error:
            raise self._missing(error) from None
        except UnicodeDecodeError as error:
            files = (file for folder in self._folders for file in folder.glob("**/*.yaml"))
            culprit = next((file for file in files if error.object[:256] in file.read_bytes()), "a config")
            raise InputError(f"cannot read {culprit}, which is not UTF-8; save it as UTF-8") from None
        except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"cannot compose the config: {cause}") from None
        except RecursionError:
            raise InputError(
                "cannot compose the config: a defaults list includes its own file; give the file another name"
            ) from None

    def _missing(self, error: MissingConfigException) -> InputError:
        group, _, option = (error.missing_cfg_file or "").rpartition("/")
        if group.startswith("hydra/"):
            return unsupported(group)
        if error.missing_cfg_file == self.name:
            return InputError(
                f"cannot find the primary config {self.name}.yaml; give its folder with --config-dir, "
                "and its name with --config-name"
            )
        holder = re.match(r"In '(.*?)'", str(error))
        where = f"in {holder[1]}.yaml: " if holder and holder[1] != "config" else ""
        if group and (options := self.options(group)):
            return InputError(f"{where}{unknown_option(group, option, options)}")
        return InputError(
            f"{where}cannot find {error.missing_cfg_file}.yaml; check the name and --config-dir"
        )


def unknown_option(group: str, option: str, options: Sequence[str]) -> InputError:
    return unknown("degradation" if group == "degrade" else group, option, options)


def unsupported(key: str) -> InputError:
    """The error for a part of Hydra that has no meaning here."""
    if re.match(r"hydra[./](launcher|sweeper)", key):
        return InputError(f"Hydra's launchers and sweepers ({key}) are not supported: {USE_DASK}")
    return InputError(f"{key} is not supported, for Hydra only composes the config: {USE_DASK}")


def grammar(value: Any) -> str:
    """A value in Hydra's override grammar."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(grammar, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{grammar(item)}' for key, item in value.items())}}}"
    if isinstance(value, str) and not re.fullmatch(
        r"(?!(?i:null|true|false|inf|nan)$)[A-Za-z][\w-]*", value, re.A
    ):
        return QuotedString(value, Quote.single).with_quotes()
    return "null" if value is None else str(value)


def _folder(name: str) -> Path:
    if not (folder := Path(name).expanduser().resolve()).is_dir():
        raise InputError(f"the config folder {name} does not exist; give its path from the current folder")
    return folder


def _warn_of_unread_files(folder: Path) -> None:
    for file in sorted(file for group in GROUPS for file in (folder / group).glob("*.yml")):
        log.warning(f"{file} is not used, for Hydra reads only .yaml files; rename it")


def _warn_of_hidden_files(folder: Path) -> None:
    ours = bundled("configs")
    for file in sorted(ours.glob("**/*.yaml")) if folder != ours else ():
        if (hidden := folder / file.relative_to(ours)).is_file():
            log.warning(f"{hidden} is not used, for the built-in file of that name comes first; rename it")
