"""Settles the options that Gorgon cannot honour, wherever they were given."""

from __future__ import annotations

import os
import sys
from typing import Generator

import pytest

from . import hooks

# Each runs no test, or waits for a terminal.
REFUSED = {
    "collectonly": "--collect-only",
    "setuponly": "--setup-only",
    "setupplan": "--setup-plan",
    "showfixtures": "--fixtures",
    "show_fixtures_per_test": "--fixtures-per-test",
    "markers": "--markers",
    "cacheshow": "--cache-show",
    "usepdb": "--pdb",
    "trace": "--trace",
    "help": "--help",
    "version": "--version",
}

# Each needs one process that sees the whole run.
IGNORED = {
    "xmlpath": "--junitxml",
    "htmlpath": "--html",
    "report_log": "--report-log",
    "lf": "--last-failed",
    "stepwise": "--stepwise",
    "stepwise_skip": "--stepwise-skip",
    "stepwise_reset": "--stepwise-reset",
}

WITHOUT_XDIST = {"numprocesses": 0, "dist": "no", "distload": False, "tx": [], "looponfail": False}


class Options:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        # Counted for each file, because pytest's own count would end the worker.
        self.maxfail = 0

    @hooks.around
    def pytest_load_initial_conftests(self, early_config: pytest.Config) -> Generator[None, None, None]:
        # pytest-cov starts measuring in this hook.
        if getattr(early_config.known_args_namespace, "cov_source", None):
            early_config.known_args_namespace.cov_source = []
            self.warnings.append("pytest's coverage is off: each worker would measure only its own part.")
        yield

    @hooks.around
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, None, None]:
        given = vars(config.option)
        for name, flag in REFUSED.items():
            if given.get(name):
                raise pytest.UsageError(f"Gorgon cannot run pytest with {flag}. Run pytest itself for that.")
        for name, flag in IGNORED.items():
            if given.get(name):
                given[name] = None
                self.warnings.append(f"pytest's {flag} is ignored: no worker sees the whole run.")
        given.update({name: value for name, value in WITHOUT_XDIST.items() if name in given})
        self.maxfail, given["maxfail"] = given["maxfail"] or 0, 0
        yield

    @hooks.last
    def pytest_configure(self, config: pytest.Config) -> None:
        """Plugins expect a terminal reporter, but its progress is no output of a test file."""
        reporter = config.pluginmanager.get_plugin("terminalreporter")
        if reporter is not None:
            config.pluginmanager.unregister(reporter)
            config.pluginmanager.register(type(reporter)(config, Nowhere()), "terminalreporter")


class Nowhere:
    def write(self, text: str) -> int:
        return len(text)

    def flush(self) -> None:
        """Nothing is held back."""

    def isatty(self) -> bool:
        return False


def run_pytest(args: list[str], plugins: list[object]) -> int:
    sys.argv[:] = [os.path.join(os.path.dirname(pytest.__file__), "__main__.py"), *args]
    return int(pytest.main(args, plugins))
