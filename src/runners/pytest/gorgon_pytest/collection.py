"""Collects the job's files in one go, as pytest does, and notes which tests are each file's."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator

import pytest

from gorgon_python.connection import Connection

from . import hooks
from .discovery import Node, is_folder


class Collection:
    def __init__(self, manager: Connection) -> None:
        self._manager = manager
        self._wanted = {Path(file): None for file in manager.listed_files()}
        self._loading: Path | None = None
        self._owners: dict[pytest.Item, Path] = {}
        # For each file that pytest found: what failed or was skipped as it loaded.
        self.reports: dict[Path, list[pytest.CollectReport]] = {}
        # The load errors of conftest files and packages.
        self.errors: list[str] = []

    @hooks.first
    def pytest_collection(self, session: pytest.Session) -> None:
        if self._manager.init["suite"]["data"]["beyondSearch"]:
            selections = [arg for arg in session.config.args if "::" in arg]
            selected = {Path(arg.split("::")[0]).absolute() for arg in selections}
            session.config.args = [*selections, *(str(file) for file in self._wanted if file not in selected)]
        descend = session.genitems

        def only_wanted(node: Node) -> Iterator[pytest.Item]:
            if self._loading or is_folder(node):
                return descend(node)
            if node.path not in self._wanted:
                return iter(())
            self._loading = node.path
            self.reports.setdefault(node.path, [])
            self._manager.send({"type": "loading", "file": str(node.path)})
            items = list(descend(node))
            self._manager.send({"type": "loading"})
            self._owners.update(dict.fromkeys(items, node.path))
            self._loading = None
            return iter(items)

        vars(session)["genitems"] = only_wanted

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if self._loading and not report.passed:
            self.reports[self._loading].append(report)
        elif report.failed:
            self.errors.append(report.longreprtext)

    def files_of(self, items: list[pytest.Item]) -> list[Path]:
        """A test that a plugin made, and that is of no file, goes with the one before it."""
        files: list[Path] = []
        before = next(iter(self._wanted), Path())
        for item in items:
            before = self._owners.get(item) or (item.path if item.path in self.reports else before)
            files.append(before)
        return files
