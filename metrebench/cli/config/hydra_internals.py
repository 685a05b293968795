"""Every use of Hydra's private modules. They are why the project is held to Hydra 1.3.

Hydra's public API composes a config from one folder. It cannot add ``--config-dir`` to the search path, list
a group's options, print ``--info`` or install tab completion.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.plugins.completion_plugin import CompletionPlugin
from hydra.types import RunMode
from omegaconf import DictConfig

key_completions = CompletionPlugin._get_matches  # (config, word) -> the keys that the word could become


class HydraApp:
    """Hydra, searching the folders ``first``, ``main`` and ``last`` in that order for the config ``name``."""

    def __init__(self, name: str, first: Path | None, main: Path, last: Path | None) -> None:
        hydra.version.setbase("1.3")
        path = create_config_search_path(f"file://{main}")
        if first:
            path.prepend("--config-path", f"file://{first}", SearchPathQuery(provider="main"))
        if last:
            path.prepend("command-line", f"file://{last}", SearchPathQuery(provider="schema"))
        self._name, self._loader = name, ConfigLoaderImpl(path)
        self._hydra = Hydra("metrebench", self._loader)

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """``hydra.compose``, leaving the Hydra of a program that calls us as it was."""
        shared = GlobalHydra.instance()
        theirs, shared.hydra = shared.hydra, self._hydra
        try:
            return hydra.compose(self._name, list(overrides), return_hydra_config=True)
        finally:
            shared.hydra = theirs

    def compose_partly(self, overrides: Sequence[str]) -> DictConfig:
        """The config without the mandatory groups (``???``) that a sweep has yet to choose."""
        return self._loader.load_configuration(self._name, list(overrides), RunMode.MULTIRUN)

    def defaults_list(self, overrides: Sequence[str]) -> Any:
        """The files that would be composed (``defaults``), and the choice in each group."""
        return self._loader.compute_defaults_list(self._name, list(overrides), RunMode.MULTIRUN)

    def repository(self, overrides: Sequence[str]) -> Any:
        """The configs on the search path, including any that ``hydra.searchpath`` adds."""
        return self._loader._parse_overrides_and_create_caching_repo(self._name, list(overrides))[1]

    def show_info(self, what: str, overrides: Sequence[str]) -> None:
        self._hydra.show_info(what, self._name, list(overrides))

    def shells(self) -> dict[str, CompletionPlugin]:
        """Hydra's tab completion plugins, by the name of the shell."""
        return {shell: each[0] for shell, each in Hydra.get_shell_to_plugin_map(self._loader).items()}
