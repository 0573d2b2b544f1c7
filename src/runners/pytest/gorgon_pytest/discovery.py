"""pytest's own search for test files, stopped short of importing them."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator, Union

import pytest

Node = Union[pytest.Item, pytest.Collector]


def is_folder(node: Node) -> bool:
    # Before pytest 8, a package is a kind of file.
    is_outside_files = isinstance(node, pytest.Package) or node.getparent(pytest.File) is None
    return is_outside_files and isinstance(node, pytest.Collector)


class SearchHooks:
    """pytest's hooks, without those that expect the session's tests: a search finds none."""

    def __init__(self, hooks: object) -> None:
        self._hooks = hooks

    def __getattr__(self, name: str) -> object:
        if name in ("pytest_collection_modifyitems", "pytest_collection_finish"):
            return lambda **_: []
        return getattr(self._hooks, name)


class Discovery:
    def __init__(self, session: pytest.Session) -> None:
        self._session = session
        # For each file: its collectors, or the classes and tests that the arguments chose in it.
        self.files: dict[Path, list[Node]] = {}

    def search(self, args: list[str] | None = None) -> None:
        session = self._session
        descend = session.genitems

        def stop_at_files(node: Node) -> Iterator[pytest.Item]:
            if is_folder(node):
                return descend(node)
            self.files.setdefault(node.path, []).append(node)
            return iter(())

        hooks = session.config.hook
        vars(session.config)["hook"] = SearchHooks(hooks)
        vars(session)["genitems"] = stop_at_files
        try:
            session.perform_collect(args)
        finally:
            del vars(session)["genitems"]
            vars(session.config)["hook"] = hooks

    def nodes_of(self, file: Path) -> list[Node]:
        """
        Returns the file's nodes, also for a file outside the search, which pytest runs when it is named.
        """
        if file not in self.files:
            try:
                self.search([str(file)])
            except pytest.UsageError:
                # pytest has no collector for the file, so the listing leaves it out as one that pytest
                # refuses.
                return []
        return self.files.get(file, [])
