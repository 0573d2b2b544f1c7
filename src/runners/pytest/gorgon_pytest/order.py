"""Finds the order of the tests, and which of it the plugins require."""

from __future__ import annotations

import os
import pickle
import select
import signal
from itertools import groupby
from typing import Generator, List, Tuple, Union

import pytest

from gorgon_python.descriptors import fork

from . import hooks
from .collection import Collection
from .plugin_code import added_to, may_reorder

# A file, a number of its tests, their stage and any groups, as `order` in src/protocol/worker.ts.
Run = Union[Tuple[str, int, int], Tuple[str, int, int, List[str]]]

TIMEOUT_SECONDS = 30


def groups_of(item: pytest.Item) -> list[str]:
    """pytest-xdist runs the tests of one group in one worker."""
    marks = item.iter_markers("xdist_group")
    return [str(mark.args[0] if mark.args else mark.kwargs.get("name", "default")) for mark in marks]


class Order:
    """
    A plugin that puts a test last leaves no trace if it was last already. So a fork of this process shows the
    plugins the files in reverse. Neighbours that come out reversed may run in any order.
    """

    def __init__(self, collection: Collection) -> None:
        self._collection = collection
        self._numbers: dict[pytest.Item, int] = {}
        self._trial: tuple[int, int] | None = None
        # For each test's number, its place in the trial. None when no plugin orders tests.
        self._reversed: dict[int, int] | None = None

    @hooks.outermost
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> Generator[None, None, None]:
        if any(may_reorder(each.function) for each in added_to(config, "pytest_collection_modifyitems")):
            self._numbers = {item: number for number, item in enumerate(items)}
            reader, writer = os.pipe()
            pid = fork()
            os.close(writer if pid else reader)
            self._trial = (pid, reader if pid else writer)
            if pid == 0:
                files = [list(own) for _, own in groupby(items, lambda item: item.path)]
                items[:] = [item for own in reversed(files) for item in own]
        yield

    @hooks.outermost
    def pytest_collection_finish(self, session: pytest.Session) -> Generator[None, None, None]:
        if self._trial:
            pid, descriptor = self._trial
            if pid == 0:
                self._answer(descriptor, session.items)
            numbers = self._read_answer(pid, descriptor)
            self._reversed = {number: place for place, number in enumerate(numbers)}
        yield

    def _answer(self, descriptor: int, items: list[pytest.Item]) -> None:
        try:
            with open(descriptor, "wb") as pipe:
                pickle.dump([self._numbers.get(item, -1) for item in items], pipe)
        finally:
            os._exit(0)

    def _read_answer(self, pid: int, descriptor: int) -> list[int]:
        """
        Reads the fork's order. If the fork fails or hangs, every test keeps its place, which is always safe.
        """
        with open(descriptor, "rb") as pipe:
            try:
                answered = select.select([pipe], [], [], TIMEOUT_SECONDS)[0]
                return list(pickle.load(pipe)) if answered else []
            except EOFError:
                return []
            finally:
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)

    def runs(self, items: list[pytest.Item]) -> list[Run]:
        runs: list[Run] = []
        stage = 0
        before: list[pytest.Item] = []
        for file, pairs in groupby(zip(self._collection.files_of(items), items), lambda pair: pair[0]):
            own = [item for _, item in pairs]
            stage += bool(before) and not self._may_swap(before, own)
            groups = sorted({name for item in own for name in groups_of(item)})
            runs.append((str(file), len(own), stage, groups) if groups else (str(file), len(own), stage))
            before = own
        return runs

    def _may_swap(self, first: list[pytest.Item], second: list[pytest.Item]) -> bool:
        if self._reversed is None:
            return True
        places = [self._reversed.get(self._numbers.get(item, -2), -1) for item in first + second]
        count = len(first)
        return min(places) >= 0 and max(places[count:]) < min(places[:count])
