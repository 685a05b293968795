"""The config files on the search path, ours and the user's, and composing one job's config from them."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from metrebench.cli.config.hydra_internals import HydraApp
from metrebench.cli.overrides import to_grammar
from metrebench.contract import registry as detectors
from metrebench.contract import tracker as trackers
from metrebench.contract.registry import DetectorSpec
from metrebench.datasets import registry as datasets
from metrebench.errors import InputError, unknown
from metrebench.locations import bundled

GROUPS = ("detector", "dataset", "tracker", "degrade")
UNLISTED = "_unlisted_"  # the option that stands for a detector named by its file or module
USE_DASK = "a sweep is one run, which n_jobs= spreads over cores and backend=dask over a cluster"

log = logging.getLogger("metrebench")


class Configs:
    """The primary config ``name`` and the config groups.

    Args:
        extra_dir: ``--config-dir``, which is searched after the built-in configs.
        first_dir: ``--config-path``, which is searched before them.
        searchpath: the value of ``hydra.searchpath``, if it was typed.
    """

    def __init__(
        self,
        name: str = "config",
        extra_dir: str | None = None,
        first_dir: str | None = None,
        searchpath: Any = None,
    ) -> None:
        self.name = name.removesuffix(".yaml")
        first, extra = (_folder(each) if each else None for each in (first_dir, extra_dir))
        self._folders = [folder for folder in (first, extra) if folder]
        if extra:
            _warn_of_hidden_files(extra)
        for folder in self._folders:
            _warn_of_unread_files(folder)
        self.hydra = HydraApp(self.name, first, bundled("configs"), extra)
        began = datetime.now()  # one time for all the jobs of a sweep
        OmegaConf.register_new_resolver("now", lambda pattern: began.strftime(pattern), replace=True)
        self.always = [] if searchpath is None else [f"hydra.searchpath={to_grammar(searchpath)}"]
        self.has_user_files = bool(self._folders or self.always)
        self.known = {  # what the package can run, whatever files there are
            "detector": detectors.names(),
            "dataset": datasets.names(),
            "tracker": list(trackers.BUILT_IN),
            "degrade": sorted(file.stem for file in (bundled("configs") / "degrade").glob("*.yaml")),
        }
        self.specs: dict[str, DetectorSpec] = {}  # the detectors of this command, so that each is loaded once
        self._warned: set[str] = set()
        self._options: dict[str, list[str]] = {}
        with self.explaining():
            self._store_options_without_files()
            self._repo = self.hydra.repository(self.always)
            self._in_defaults = set(self.hydra.defaults_list(self.always).overrides.known_choices)

    def _store_options_without_files(self) -> None:
        """Let plugins, imported corpora and aliases stand in a defaults list like any other option."""
        store = ConfigStore.instance()
        for group in ("detector", "dataset"):
            store.repo.pop(group, None)
        files = self.hydra.repository(self.always)
        for group, more in (("detector", {UNLISTED: UNLISTED}), ("dataset", datasets.ALIASES)):
            for name in (*self.known[group], *more):
                if not files.config_exists(f"{group}/{name}"):
                    store.store(name, {"name": more.get(name, name)}, group, provider="metrebench")

    def warn_once(self, message: str) -> None:
        """Warn, unless another job of this command already has."""
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)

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

    def choice(self, group: str, option: Any, prefix: str = "") -> str:
        """The override that chooses an option. Our own groups work with a plus sign or without."""
        if prefix == "~":
            return f"~{group}" if option is None else f"~{group}={to_grammar(option)}"
        if group in (*GROUPS, "experiment"):
            prefix = "" if group in self._in_defaults else "+"
        return f"{prefix[:1]}{group}={to_grammar(option if isinstance(option, list) else str(option))}"

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The config that ``hydra.compose`` gives, with its ``hydra`` node, and open to new keys."""
        with self.explaining():
            config = self.hydra.compose([*self.always, *overrides])
        OmegaConf.set_struct(config, False)
        return config

    def files(self, choices: Sequence[str]) -> dict[str, DictConfig]:
        """The content of each file that these choices compose, by a name such as ``detector/acf``."""
        paths = [each.config_path for each in self.hydra.defaults_list([*self.always, *choices]).defaults]
        return {path: self._repo.load_config(path).config for path in paths if not path.startswith("hydra/")}

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn whatever is wrong with a config file into an InputError of one line."""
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
            cause = " ".join((str(error) or str(error.__cause__)).split())
            if part := re.search(r"not in 'Basic(Launcher|Sweeper)Conf'", cause):
                raise unsupported(f"hydra.{part[1].lower()}") from None
            raise InputError(f"cannot compose the config: {cause}") from None
        except RecursionError:
            raise InputError(
                "cannot compose the config: a defaults list includes its own file, or a value is nested too "
                "deeply; give the file another name, or flatten the value"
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
    return InputError(f"{key} is not supported, because Hydra only composes the config: {USE_DASK}")


def _folder(name: str) -> Path:
    if not (folder := Path(name).expanduser().resolve()).is_dir():
        raise InputError(f"the config folder {name} does not exist; give its path from the current folder")
    return folder


def _warn_of_unread_files(folder: Path) -> None:
    for file in sorted(file for group in GROUPS for file in (folder / group).glob("*.yml")):
        log.warning(f"{file} is not used, because Hydra reads only .yaml files; rename it")


def _warn_of_hidden_files(folder: Path) -> None:
    ours = bundled("configs")
    for file in sorted(ours.glob("**/*.yaml")) if folder != ours else ():
        if (hidden := folder / file.relative_to(ours)).is_file():
            log.warning(
                f"{hidden} is not used, because the built-in file of that name comes first; rename it"
            )
