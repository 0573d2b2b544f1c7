"""Tells a session that failed only by its tests, which the files report, from one that a hook has failed."""

from __future__ import annotations

from typing import Generator

import pytest

from gorgon_python.connection import Connection

from . import hooks
from .options import Options

NO_TEST = "pytest ran no test: the files have none, or a filter left them all out."


class FailedTests(int):
    """Equal to pytest's own status, but recognisable should a hook leave it in place."""

    def __or__(self, other: int) -> int:
        return self if other is self or not other else int(self) | int(other)


class Status:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._failures = 0
        self._only_tests = FailedTests(pytest.ExitCode.TESTS_FAILED)
        self._session: pytest.Session | None = None
        self.errors: list[str] = []

    def pytest_runtest_logreport(self, report: pytest.TestReport | pytest.CollectReport) -> None:
        self._failures += report.failed and not hasattr(report, "wasxfail")

    pytest_collectreport = pytest_runtest_logreport

    def pytest_internalerror(self, excrepr: object) -> None:
        self.errors.append(str(excrepr))

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.errors.append(excinfo.exconly())

    @hooks.outermost
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, None, None]:
        self._session = session
        if session.exitstatus == self._only_tests and 0 < session.testsfailed <= self._failures:
            session.exitstatus = self._only_tests
        self._options.terminal.keep()
        yield

    def _is_untouched(self) -> bool:
        return self._session is not None and self._session.exitstatus is self._only_tests

    def explain(self, code: int) -> str:
        return "\n".join(self.errors) or f"pytest ended with exit code {int(code)}."

    def report_failure(self, manager: Connection, code: int, is_main: bool) -> None:
        """
        Reports an exit code that failed tests do not explain. Only the main process fails for having no test.
        """
        if code == pytest.ExitCode.NO_TESTS_COLLECTED:
            if is_main:
                manager.send_text("problem", NO_TEST)
        elif code and not (code == self._only_tests and self._is_untouched()):
            message = f"A pytest session failed after its last file: {self.explain(code)}"
            summary = self._options.terminal.kept()
            manager.send_text("problem", f"{message}\n{summary}".rstrip(), with_output=True)
