"""Finds the file that each test belongs to: the one whose loading made it."""

from __future__ import annotations

import os
import sys
import unittest
from functools import wraps
from typing import Callable, Iterator, Union, cast

from gorgon_python.connection import Suite
from gorgon_python.project_code import is_project_file

Test = Union[unittest.TestCase, unittest.TestSuite]
PLAIN = (unittest.TestSuite, unittest.BaseTestSuite)


def tests_in(test: Test) -> Iterator[Test]:
    """A suite with its own way to run, which may set something up, stays whole and counts as one test."""
    kind = type(test)
    if any(getattr(kind, "run", None) is plain.run and kind.__call__ is plain.__call__ for plain in PLAIN):
        for each in cast(unittest.TestSuite, test):
            yield from tests_in(each)
    else:
        yield test


def is_load_error(test: Test) -> bool:
    return isinstance(test, getattr(unittest.loader, "_FailedTest"))


class Owners:
    """Watches every loader, from its making until `files_of`."""

    def __init__(self, suite: Suite) -> None:
        self._folder = os.getcwd()
        depth = len([part for part in suite["cwd"].split("/") if part != "."])
        self._root = os.path.normpath(os.path.join(self._folder, *[".."] * depth))
        # By id, since tests of one name are equal. Each test is held, so that its id is not used again.
        self._files: dict[int, tuple[Test, str]] = {}
        self._originals: dict[str, object] = {}
        self._watch("loadTestsFromModule", lambda module: getattr(module, "__file__", None))
        self._watch("_find_test_path", lambda path: self._file_at(str(path)))
        self._watch("loadTestsFromName", lambda name: self._file_named(str(name)))

    def files_of(self, tests: list[Test]) -> list[str]:
        """A test of no file in the project goes with the one before it. Empty if no test has a file."""
        for name, original in self._originals.items():
            setattr(unittest.TestLoader, name, original)
        own = [self._file_of(test) for test in tests]
        first = next(filter(None, own), None)
        files: list[str] = []
        for file in own if first else []:
            files.append(file or (files[-1] if files else str(first)))
        return files

    def _watch(self, name: str, file_for: Callable[[object], str | None]) -> None:
        original = self._originals[name] = getattr(unittest.TestLoader, name)

        @wraps(original)
        def load(loader: object, *args: object, **keywords: object) -> object:
            loaded = original(loader, *args, **keywords)
            suite = loaded[0] if isinstance(loaded, tuple) else loaded
            file = self._in_project(file_for(args[0])) if args and suite is not None else None
            if file:
                for test in tests_in(suite):
                    self._note(test, file)
            return loaded

        setattr(unittest.TestLoader, name, load)

    def _note(self, test: Test, file: str) -> None:
        self._files.setdefault(id(test), (test, file))
        # Django takes every suite apart.
        for inner in test if isinstance(test, unittest.BaseTestSuite) else ():
            self._note(inner, file)

    def _file_of(self, test: Test) -> str | None:
        if id(test) in self._files:
            return self._files[id(test)][1]
        return self._in_project(getattr(sys.modules.get(type(test).__module__), "__file__", None))

    def _in_project(self, file: str | None) -> str | None:
        path = os.path.abspath(file or os.sep)
        return path if path.startswith(self._root + os.sep) and is_project_file(path) else None

    def _file_at(self, path: str) -> str | None:
        return next((file for file in (path, f"{path}/__init__.py") if os.path.isfile(file)), None)

    def _file_named(self, name: str) -> str | None:
        """The module of a dotted name, also if it could not be imported."""
        while name:
            path = os.path.join(self._folder, *name.split("."))
            file = getattr(sys.modules.get(name), "__file__", None) or self._file_at(f"{path}.py")
            if file:
                return file
            name = name.rpartition(".")[0]
        return None
