"""As under xdist, each worker's `tmp_path` is in a folder of its own, inside the main process's."""

from __future__ import annotations

from pathlib import Path

import pytest


def folder_for(config: pytest.Config, worker: str) -> Path | None:
    """None when pytest's tmpdir plugin is off."""
    factory = getattr(config, "_tmp_path_factory", None)
    return Path(factory.getbasetemp(), worker) if factory else None


def move_to(config: pytest.Config, folder: Path | None) -> None:
    if folder:
        config.option.basetemp = str(folder)
        vars(getattr(config, "_tmp_path_factory")).update(_given_basetemp=folder, _basetemp=None)
