"""Runs the project's `manage.py test`, and steps into the methods of the test runner that it makes."""

from __future__ import annotations

import runpy
import sys
import unittest
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Iterable, Protocol, cast

from gorgon_python.connection import Init, Suite
from gorgon_python.fork_safety import Function
from gorgon_python.shutdown import before_termination
from gorgon_unittest.command import Command, Listed, Native, Serve, ServedSuite
from gorgon_unittest.owners import Test, tests_in

from .custom_runners import check_commands, check_runner, check_runners, overrides
from .databases import Databases
from .imports import after_import
from .order import Flushes, stages_of


class Runner(Protocol):
    """What is used of Django's DiscoverRunner."""

    interactive: bool
    keepdb: bool
    parallel: int
    reorder_by: tuple[type, ...]

    def get_test_runner_kwargs(self) -> dict[str, object]:
        """The arguments for unittest's runner."""

    def teardown_test_environment(self) -> None:
        """Undoes `setup_test_environment`."""


class ManageTest(Command):
    runner = "django"
    label = "manage.py test"
    may_be_empty = True

    def __init__(self, suite: Suite, init: Init | None = None) -> None:
        super().__init__(suite, init)
        self._runner: Runner | None = None
        self._tests: list[Test] | None = None
        self._databases: Databases | None = None
        self._flushes: Flushes | None = None
        self._served = False

    def _execute(self, serve: Serve) -> None:
        self._serve = serve
        after_import("django.test.runner", self._watch_runners)
        if self.init is None:
            after_import("django.test.utils", check_runners)
            after_import("django.core.management", check_commands)
        sys.argv[:] = ["manage.py", "test", *self.suite["args"]]
        try:
            runpy.run_path("manage.py", run_name="__main__")
        except BaseException:
            # Django leaves them behind when a migration fails.
            if self._databases:
                self._databases.destroy_all()
            raise

    def why_missing(self) -> str | None:
        return None if find_spec("django") else f"Django is not installed for {sys.executable}."

    def _watch_runners(self, module: ModuleType) -> None:
        initialize, set_up = module.DiscoverRunner.__init__, module.DiscoverRunner.setup_databases

        def initialize_and_drive(runner: Runner, *args: object, **keywords: object) -> None:
            initialize(runner, *args, **keywords)
            # A later runner is the project's own affair, and runs as it is.
            if self._runner is None:
                self._drive(runner)

        def set_up_for_workers(runner: Runner, **keywords: object) -> object:
            if runner is not self._runner or self.init is None:
                return set_up(runner, **keywords)
            return self._create_databases(runner, self.init, partial(set_up, runner), keywords)

        module.DiscoverRunner.__init__ = initialize_and_drive
        module.DiscoverRunner.setup_databases = set_up_for_workers

    def _drive(self, runner: Runner) -> None:
        self._runner = runner
        self.unexpected_success_fails = import_module("django").VERSION >= (4, 1)
        if self.init is None:
            check_runner(type(runner))
        if getattr(runner, "pdb", False):
            raise Native("--pdb needs a terminal.")
        if self.init and getattr(runner, "shuffle", False) is None:
            setattr(runner, "shuffle", self.init["seed"])
        for name in ("build_suite", "setup_databases", "run_checks", "run_suite"):
            vars(runner)[name] = partial(getattr(self, f"_{name}"), runner, getattr(runner, name))

    def _build_suite(
        self, runner: Runner, build: Function, test_labels: Iterable[str] = (), *args: object, **more: object
    ) -> object:
        runner.parallel = 1
        if self.added:
            test_labels = [*(test_labels or ["."]), *self.added.values()]
        suite = build(test_labels, *args, **more)
        self._tests = list(tests_in(cast(Test, suite)))
        seed = getattr(runner, "shuffle_seed", None)
        if seed is not None:
            self.done["shuffle"] = {"seed": str(seed), "args": [f"--shuffle={seed}"]}
        return suite

    def _setup_databases(self, runner: Runner, set_up: Function, *args: object, **keywords: object) -> object:
        if self.init is None:
            raise self._end_listing(runner, Databases(keywords.get("aliases")).why_not_copied())
        return set_up(*args, **keywords)

    def _create_databases(
        self, runner: Runner, init: Init, set_up: Function, keywords: dict[str, object]
    ) -> object:
        """Runs inside the project's own `setup_databases`, which may have changed the settings or aliases."""
        databases = self._databases = Databases(keywords.get("aliases"))
        if not (runner.keepdb and init["inPlace"]):
            databases.rename(init)
        # Only a database with a name of Gorgon's can be in the way.
        runner.interactive = False
        if self.prepared is None:
            databases.watch_creation(runner.keepdb)
            before_termination(databases.destroy_all)
            return set_up(**keywords)
        databases.set_up_as(self.prepared)
        # The project's own set-up has filled the copies already, and must not do so twice.
        runner.keepdb = not overrides(type(runner), "setup_databases")
        try:
            return set_up(**keywords)
        finally:
            runner.keepdb = True

    def _end_listing(self, runner: Runner, reason: str | None) -> BaseException:
        """Ends before any database is set up, so that no code which expects one runs on the real one."""
        result = runner.get_test_runner_kwargs().get("resultclass")
        if hasattr(getattr(import_module("django.test.utils"), "_TestState"), "saved_data"):
            runner.teardown_test_environment()
        if result and not result.__module__.startswith(("django.", "unittest.")):
            reason = f"The test runner {type(runner).__name__} has its own result class."
        if self._tests is None:
            reason = f"The test runner {type(runner).__name__} builds its suite in its own way."
        return Native(reason) if reason else Listed(self._tests or [])

    def _run_checks(self, runner: Runner, check: Function, *args: object, **keywords: object) -> None:
        """Failed checks are the project's fault and not the machine's, so they fail the files."""
        try:
            check(*args, **keywords)
        except import_module("django.core.management.base").SystemCheckError as error:
            self.refusal = str(error)

    def _run_suite(self, runner: Runner, run: Function, suite: unittest.TestSuite, **more: object) -> object:
        if self.init is None:
            raise self._end_listing(runner, None)
        if self._served:
            return run(suite, **more)
        self._served = True
        return run(ServedSuite(list(tests_in(suite)), self._serve), **more)

    def stages(self, tests: list[Test]) -> list[int]:
        return stages_of(tests, self._runner.reorder_by if self._runner else ())

    def before_forks(self) -> None:
        (self._databases or Databases([])).close()

    def prepare_worker(self, number: int) -> dict[str, str]:
        return self._databases.copy(number) if self._databases else {}

    def enter_fork(self, prepared: dict[str, str], worker_id: int) -> None:
        # Projects read it to keep the caches of `--parallel` apart.
        setattr(import_module("django.test.runner"), "_worker_id", worker_id)
        if self._databases:
            self._databases.use_copies(prepared)

    def before_tests(self, tests: list[Test], job: list[Test]) -> None:
        self._flushes = self._flushes or Flushes(job)
        self._flushes.before(tests)

    def clean_up_worker(self, number: int) -> None:
        if self._databases:
            self._databases.destroy_copies(number)
