"""Turns unittest's events into the results of src/protocol/results.ts."""

from __future__ import annotations

import unittest

# Bound by name, since a test may patch the module.
from time import perf_counter
from types import TracebackType
from typing import Tuple, Type, Union

from gorgon_python.connection import Connection, clip

Raised = Union[Tuple[Type[BaseException], BaseException, TracebackType], Tuple[None, None, None]]


class Result(unittest.TestResult):
    """Sends one result for each test with all its subtests, and one for each fixture that fails or skips."""

    def __init__(self, manager: Connection, like: unittest.TestResult, strict: bool) -> None:
        """With `strict`, an unexpected success is a failure."""
        super().__init__()
        self.failfast, self.buffer, self.tb_locals = like.failfast, like.buffer, like.tb_locals
        self.failed = False
        # By the id of each test.
        self.times_ms: dict[int, float] = {}
        self._manager = manager
        self._strict = strict
        self._running: unittest.TestCase | None = None
        self._began = 0.0
        self._events: list[tuple[str, str]] = []

    def startTest(self, test: unittest.TestCase) -> None:
        super().startTest(test)
        self._running, self._events, self._began = test, [], perf_counter()

    def stopTest(self, test: unittest.TestCase) -> None:
        super().stopTest(test)
        if test is self._running:
            self._running = None
            self.times_ms[id(test)] = max(0, 1000 * (perf_counter() - self._began))
            self._send(test, self._events)

    def addSuccess(self, test: unittest.TestCase) -> None:
        self._note(test, "passed")

    def addError(self, test: unittest.TestCase, err: Raised) -> None:
        super().addError(test, err)
        self._note(test, "failed", self.errors[-1][1])

    def addFailure(self, test: unittest.TestCase, err: Raised) -> None:
        super().addFailure(test, err)
        self._note(test, "failed", self.failures[-1][1])

    def addSubTest(self, test: unittest.TestCase, subtest: unittest.TestCase, err: Raised | None) -> None:
        errors = len(self.errors)
        super().addSubTest(test, subtest, err)
        if err is None:
            return self._note(test, "passed")
        _, text = (self.errors if len(self.errors) > errors else self.failures)[-1]
        self._note(test, "failed", f"Subtest{subtest.id().replace(test.id(), '', 1)}:\n{text}")

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        is_subtest = self._running is not None and getattr(test, "test_case", None) is self._running
        self._note(getattr(test, "test_case") if is_subtest else test, "skipped")

    def addExpectedFailure(self, test: unittest.TestCase, err: Raised) -> None:
        self._note(test, "expected")

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        if not self._strict:
            return self._note(test, "passed")
        super().addUnexpectedSuccess(test)
        self._note(test, "failed", "Unexpected success: the test is marked as an expected failure.")

    def _note(self, test: unittest.TestCase, status: str, text: str = "") -> None:
        if test is self._running:
            self._events.append((status, text))
        else:
            self._send(test, [(status, text)])

    def _send(self, test: unittest.TestCase, events: list[tuple[str, str]]) -> None:
        statuses = {status for status, _ in events}
        passed = "passed" in statuses and "expected" not in statuses
        result: dict[str, object] = {"name": name_of(test), "status": "passed" if passed else "skipped"}
        if "failed" in statuses:
            self.failed = True
            result.update(status="failed", message=clip("\n".join(text for _, text in events if text)))
        result["durationMs"] = self.times_ms.get(id(test), 0)
        self._manager.send({"type": "tests", "tests": [result]})


def name_of(test: unittest.TestCase) -> str:
    kind, method = type(test), getattr(test, "_testMethodName", None)
    is_method = test.id() == f"{kind.__module__}.{kind.__qualname__}.{method}"
    if not is_method:
        return test.id()
    return str(method) if kind.__module__ == "unittest.loader" else f"{kind.__qualname__} {method}"
