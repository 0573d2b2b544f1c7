"""How a process shows itself as a worker of pytest-xdist, whether that is installed or not."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Callable, Dict, Generator

import pytest

from . import hooks

VARIABLES = ("PYTEST_XDIST_WORKER", "PYTEST_XDIST_WORKER_COUNT", "PYTEST_XDIST_TESTRUNUID")


class NotInOutput(KeyError):
    """A plugin has not left its entry: a fork is never configured as a worker, and a crash sends nothing."""


class WorkerOutput(Dict[str, object]):
    def __missing__(self, key: str) -> object:
        raise NotInOutput(key)


class Identity:
    def __init__(self, name: str, count: int) -> None:
        self.name = name
        run = os.environ.get("GORGON_JOB_ID", "")
        self.variables = dict(zip(VARIABLES, (name, str(count), run)))
        self.input: dict[str, object] = {"workerid": name, "workercount": count, "testrunuid": run}
        self.output: dict[str, object] = {}

    def apply_to(self, config: pytest.Config) -> None:
        os.environ.update(self.variables)
        vars(config).update(workerinput=self.input, workeroutput=self.output)

    def as_node(self, config: pytest.Config) -> SimpleNamespace:
        """What xdist's hooks in the main process are given."""
        gateway = SimpleNamespace(id=self.name, spec=SimpleNamespace(popen=True))
        channels = {"workerinput": self.input, "workeroutput": WorkerOutput(self.output)}
        return SimpleNamespace(config=config, gateway=gateway, **channels)


def hide_variables() -> None:
    for name in VARIABLES:
        os.environ.pop(name, None)


def answer_workerinput(answer: Callable[[str], dict[str, object] | None]) -> None:
    """Decides `config.workerinput` by the file that asks for it, until a config is given its own."""

    class ByCaller:
        def __get__(self, config: object, owner: object) -> dict[str, object]:
            value = answer(asking_file(sys._getframe(1))) if config else None
            if value is None:
                raise AttributeError("'Config' object has no attribute 'workerinput'")
            return value

    setattr(pytest.Config, "workerinput", ByCaller())


def asking_file(frame: FrameType) -> str:
    """xdist's helpers, such as `is_xdist_worker`, ask on behalf of their caller."""
    while frame.f_back and frame.f_globals.get("__name__") == "xdist.plugin":
        frame = frame.f_back
    return frame.f_code.co_filename


class OnlyInTests:
    """For a process that is the main one too: tests and fixtures see a worker, and hooks do not."""

    def __init__(self, identity: Identity) -> None:
        self._identity = identity

    def _phase(self, config: pytest.Config) -> Generator[None, None, None]:
        self._identity.apply_to(config)
        yield
        hide_variables()
        for name in ("workerinput", "workeroutput"):
            vars(config).pop(name, None)

    @hooks.around
    def pytest_runtest_setup(self, item: pytest.Item) -> Generator[None, None, None]:
        yield from self._phase(item.config)

    @hooks.around
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        yield from self._phase(item.config)

    @hooks.around
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None, None, None]:
        yield from self._phase(item.config)


def temp_folder_for(config: pytest.Config, worker: str) -> Path | None:
    """
    As under xdist, each worker's `tmp_path` is in a folder of its own, inside the main process's.
    Returns None when pytest's tmpdir plugin is off.
    """
    factory = getattr(config, "_tmp_path_factory", None)
    return Path(factory.getbasetemp(), worker) if factory else None


def use_temp_folder(config: pytest.Config, folder: Path | None) -> None:
    if folder:
        config.option.basetemp = str(folder)
        vars(getattr(config, "_tmp_path_factory")).update(_given_basetemp=folder, _basetemp=None)
