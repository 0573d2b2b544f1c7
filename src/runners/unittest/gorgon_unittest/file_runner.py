"""Runs one file's tests at a time, in a process that has loaded them all."""

from __future__ import annotations

import os
import unittest
from itertools import groupby

from gorgon_python.connection import Connection
from gorgon_python.shutdown import Shutdown, flush_output

from .command import Command, describe_raised
from .owners import Test, is_load_error
from .results import Result, name_of


class FileRunner:
    def __init__(
        self, command: Command, owned: list[tuple[str, Test]], wanted: list[str], like: unittest.TestResult
    ) -> None:
        """`owned` has each test with its file. Those of `wanted` files run, with the options of `like`."""
        self._command = command
        self._like = like
        self._folder = os.getcwd()
        self._tests: dict[str, list[Test]] = {file: [] for file in wanted}
        owned = [(file, test) for file, test in owned if file in self._tests]
        for file, test in owned:
            self._tests[file].append(test)
        self._job = [test for _, test in owned]
        self._places = {id(test): place for place, test in enumerate(self._job)}
        staged = zip((file for file, _ in owned), command.stages(self._job))
        self._order = [(file, len(list(run)), stage) for (file, stage), run in groupby(staged)]

    def serve(self, manager: Connection, shutdown: Shutdown) -> None:
        """Runs the files that the manager sends, until it says stop."""
        shutdown.note_threads("The import of a test file")
        manager.send({"type": "ready", "order": self._order})
        while (request := manager.next_file()) is not None:
            end = self._run(manager, request.file, request.part)
            shutdown.note_threads(os.path.relpath(request.file, self._folder))
            flush_output()
            manager.send({"type": "done", **end, **self._command.done})

    def _run(self, manager: Connection, file: str, part: slice | None) -> dict[str, object]:
        """Sends each test's result as it comes, and returns the fields of `done`."""
        command, declared = self._command, self._tests.get(file, [])
        if command.refusal:
            return {"errors": [f"Not run: {command.label} stops before its tests."], "noRetry": "load-error"}
        if not declared and file not in command.added:
            return {"errors": [f"{command.label} loads no test from {file} here."], "noRetry": "load-error"}
        tests = declared[part] if part else declared
        result = Result(manager, self._like, command.unexpected_success_fails)
        try:
            self._run_tests(tests, result)
        except BaseException as error:
            return {"errors": [describe_raised(error)], "replace": True}
        if result.shouldStop and not result.failed:
            return {"errors": ["A test told unittest to stop."], "replace": True}
        if any(map(is_load_error, tests)):
            return {"noRetry": "load-error"}
        split: dict[str, object] = {"timesMs": [result.times_ms.get(id(test), 0) for test in tests]}
        if part:
            split["declared"] = [name_of(t) if isinstance(t, unittest.TestCase) else "" for t in declared]
        return {"split": split}

    def _run_tests(self, tests: list[Test], result: Result) -> None:
        """Tests that are apart in the command's order run apart, each with their fixtures."""
        for _, run in groupby(enumerate(tests), lambda each: self._places[id(each[1])] - each[0]):
            neighbours = [test for _, test in run]
            self._command.before_tests(neighbours, self._job)
            unittest.TestSuite(neighbours).run(result)
            setattr(result, "_previousTestClass", None)
