"""A project's test command, as the listing, the host and the workers use it."""

from __future__ import annotations

import json
import os
import re
import runpy
import sys
import traceback
import unittest
from typing import Callable, NamedTuple, cast

from gorgon_python.connection import Init, Suite, clip
from gorgon_python.project_code import OWN_FOLDER

from .owners import Test, tests_in

# Carries what `prepare_worker` has returned to a worker that is no fork.
PREPARED_VARIABLE = "GORGON_PYTHON_PREPARED"

# Is given the loaded tests, and the result that the command would run them with.
Serve = Callable[["list[Test]", unittest.TestResult], None]


class Listed(BaseException):
    """Ends a command that was run only to load its tests."""

    def __init__(self, tests: list[Test]) -> None:
        self.tests = tests


class Native(BaseException):
    """Ends a command that Gorgon cannot distribute, with the reason."""


class Ending(NamedTuple):
    failed: bool
    text: str


class Command:
    """`python -m unittest`. A subclass runs another command that is built on unittest."""

    runner = "unittest"
    label = "python -m unittest"
    may_be_empty = False
    unexpected_success_fails = True

    def __init__(self, suite: Suite, init: Init | None = None) -> None:
        """Without `init`, the command ends with `Listed` when it has loaded the tests."""
        self.suite = suite
        self.init = init
        self.prepared: dict[str, str] | None = json.loads(os.environ.pop(PREPARED_VARIABLE, "null"))
        # Set when the command would run no test, for a fault of the project's code.
        self.refusal: str | None = None
        # More fields for each file's `done`.
        self.done: dict[str, object] = {}
        data = suite.get("data", {})
        added = cast("list[str]", data.get("added", []))
        # Chosen files that the command does not find, with the names of their modules.
        self.added = {os.path.abspath(file): module_name(file) for file in added}

    def run(self, serve: Serve) -> Ending:
        folder = os.getcwd()
        try:
            self._execute(serve)
            code: object = 0
        except SystemExit as ending:
            code = ending.code or 0
        except Exception as error:
            return Ending(True, describe_raised(error))
        finally:
            os.chdir(folder)
        return Ending(code != 0, f"{self.label} ended with exit code {code}.")

    def _execute(self, serve: Serve) -> None:
        original = unittest.TestProgram.runTests

        def run_tests(program: unittest.TestProgram) -> None:
            # A test file may call `unittest.main()` as it is imported.
            if program.module is None:
                setattr(unittest.TestProgram, "runTests", original)
                added = getattr(program, "testLoader").loadTestsFromNames(self.added.values())
                tests = [*tests_in(getattr(program, "test")), *tests_in(added)]
                if self.init is None:
                    raise Listed(tests)
                setattr(program, "test", ServedSuite(tests, serve))
            original(program)

        setattr(unittest.TestProgram, "runTests", run_tests)
        start = self.suite.get("data", {}).get("start")
        sys.argv[1:] = [*(["discover", "-s", str(start)] if start else []), *self.suite["args"]]
        runpy.run_module("unittest", run_name="__main__", alter_sys=True)

    def why_missing(self) -> str | None:
        """After a failure: says so if the framework is not installed."""
        return None

    def stages(self, tests: list[Test]) -> list[int]:
        """For each test, a number that never falls. Files of one stage may run in any order."""
        return [0] * len(tests)

    def before_forks(self) -> None:
        """In the host: closes what workers must not share."""

    def prepare_worker(self, number: int) -> dict[str, str]:
        """In the host, before it starts its worker of that number. Returns what the worker must know."""
        return {}

    def enter_fork(self, prepared: dict[str, str], worker_id: int) -> None:
        """In a worker that is a fork."""

    def before_tests(self, tests: list[Test], job: list[Test]) -> None:
        """In a worker, before it runs some of the job's tests."""

    def clean_up_worker(self, number: int) -> None:
        """In the host, after a worker has ended in any way."""


class ServedSuite(unittest.TestSuite):
    """Stands for the loaded suite, so that files run inside all that the command puts around its tests."""

    def __init__(self, tests: list[Test], serve: Serve) -> None:
        super().__init__(tests)
        self._serve = serve

    def run(self, result: unittest.TestResult, debug: bool = False) -> unittest.TestResult:
        self._serve(list(self), result)
        # unittest fails a run that has counted no test.
        result.testsRun += max(1, self.countTestCases())
        return result


def module_name(file: str) -> str:
    return re.sub(r"(/__init__)?\.py$", "", file).replace("/", ".")


def describe_raised(error: BaseException) -> str:
    """A traceback without the frames of Gorgon that lead to the project's code."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(OWN_FOLDER):
        frames = frames.tb_next
    return clip("".join(traceback.format_exception(type(error), error, frames)).rstrip())
