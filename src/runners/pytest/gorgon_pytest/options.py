"""Refuses, ignores or adjusts the options that Gorgon cannot honour, wherever they were given."""

from __future__ import annotations

import os
import sys
from collections import deque
from typing import Generator

import pytest

from gorgon_python.connection import Suite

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

# Each writes a report of the whole run, so only the originator's replay gets it.
REPORTERS = {
    "xmlpath": "--junitxml",
    "htmlpath": "--html",
    "report_log": "--report-log",
    "json_report": "--json-report",
}

# Each needs one process that sees the whole run.
IGNORED = {
    "lf": "--last-failed",
    "stepwise": "--stepwise",
    "stepwise_skip": "--stepwise-skip",
    "stepwise_reset": "--stepwise-reset",
}

SUMMARY_WRITES = 80

WITHOUT_XDIST = {"numprocesses": 0, "dist": "no", "distload": False, "tx": [], "looponfail": False}


class Options:
    def __init__(self, suite: Suite, role: str, seed: int = 0) -> None:
        self._with_coverage = "coverage" in suite
        self._role = role
        self.wants_coverage = False
        self.warnings: list[str] = []
        self.reporters: list[str] = []
        # Counted for each file, because pytest's own count would end the worker.
        self.maxfail = 0
        self.terminal = Terminal()
        self._seed = seed
        # A field of `done`, where a plugin shuffles.
        self.shuffle: dict[str, object] = {}

    @hooks.around
    def pytest_load_initial_conftests(self, early_config: pytest.Config) -> Generator[None, None, None]:
        # pytest-cov starts measuring in this hook.
        self._adjust_coverage(vars(early_config.known_args_namespace))
        yield

    def _adjust_coverage(self, given: dict[str, object]) -> None:
        if "cov_source" not in given:
            if self._with_coverage:
                raise pytest.UsageError("--coverage needs pytest-cov. Install it beside pytest.")
            return
        if self._with_coverage and given["no_cov"]:
            raise pytest.UsageError("--coverage contradicts pytest's --no-cov. Leave one of them out.")
        self.wants_coverage = bool(given["cov_source"]) and not given["no_cov"]
        measures = self._with_coverage and self._role in ("work", "report")
        given["cov_source"] = (given["cov_source"] or [True]) if measures else []
        given.update({name: value for name, value in WITHOUT_XDIST.items() if name in given})
        if self._role == "work":
            given.update(cov_report={"": None}, cov_fail_under=0)

    @hooks.around
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, None, None]:
        given = vars(config.option)
        for name, flag in REFUSED.items():
            if given.get(name):
                raise pytest.UsageError(f"Gorgon cannot run pytest with {flag}. Run pytest itself for that.")
        for name, flag in REPORTERS.items():
            if given.get(name) and self._role != "replay":
                given[name] = None
                self.reporters.append(flag)
        for name, flag in IGNORED.items():
            if given.get(name):
                given[name] = None
                self.warnings.append(f"pytest's {flag} is ignored: no worker sees the whole run.")
        given.update({name: value for name, value in WITHOUT_XDIST.items() if name in given})
        self.maxfail, given["maxfail"] = given["maxfail"] or 0, 0
        self._adjust_seed(given)
        yield

    def _adjust_seed(self, given: dict[str, object]) -> None:
        """Plugins that shuffle get the job's seed, so that all listeners have one order."""
        if given.get("randomly_seed") == "default":
            given["randomly_seed"] = self._seed
        if "randomly_seed" in given:
            self._note_seed("--randomly-seed", given["randomly_seed"])
        if "random_order_seed" not in given:
            return
        # pytest-random-order marks the values that the user did not give, and shuffles if any was given.
        seed, bucket = (str(given[f"random_order_{name}"]) for name in ("seed", "bucket"))
        if given["random_order_enabled"] or not all(each.startswith("default:") for each in (seed, bucket)):
            given["random_order_seed"] = str(self._seed) if seed.startswith("default:") else seed
            self._note_seed("--random-order-seed", given["random_order_seed"])

    def _note_seed(self, flag: str, seed: object) -> None:
        self.shuffle = {"shuffle": {"seed": str(seed), "args": [f"{flag}={seed}"]}}

    @hooks.last
    def pytest_configure(self, config: pytest.Config) -> None:
        """Plugins expect a terminal reporter, but its progress is no output of a test file."""
        reporter = config.pluginmanager.get_plugin("terminalreporter")
        if reporter is not None:
            config.pluginmanager.unregister(reporter)
            config.pluginmanager.register(type(reporter)(config, self.terminal), "terminalreporter")


class Terminal:
    """Drops pytest's terminal output, except its summary, where a plugin says why it fails the run."""

    def __init__(self) -> None:
        self._kept: deque[str] | None = None

    def keep(self) -> None:
        self._kept = deque(maxlen=SUMMARY_WRITES)

    def kept(self) -> str:
        return "".join(self._kept or []).strip()

    def write(self, text: str) -> int:
        if self._kept is not None:
            self._kept.append(text)
        return len(text)

    def flush(self) -> None:
        """Nothing is held back."""

    def isatty(self) -> bool:
        return False


def run_pytest(args: list[str], plugins: list[object]) -> int:
    sys.argv[:] = [os.path.join(os.path.dirname(pytest.__file__), "__main__.py"), *args]
    return pytest.main(args, plugins)
