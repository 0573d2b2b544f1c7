"""Gives every test's reports to the plugins that write one file of them all, in a session that runs none."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Iterator, Protocol, TypedDict, cast

import pytest

from gorgon_python.connection import Suite
from gorgon_python.project_code import file_of, is_project_file

from . import hooks
from .options import Options, run_pytest
from .plugin_code import FINISHING, added_to, counts_reports, is_wrapper
from .posing import Posing, leave


class File(TypedDict, total=False):
    file: str
    results: list[str]
    failure: str


class Question(TypedDict):
    """As `ReportersQuestion` in src/runners/reporters/reporters.ts."""

    suite: Suite
    files: list[File]
    failed: bool


def with_tuples(report: dict[str, object]) -> dict[str, object]:
    """JSON has made lists of them, and a skip's reason is known by its being a tuple."""
    lists = [name for name in ("location", "longrepr") if isinstance(report.get(name), list)]
    return {**report, **{name: tuple(cast("list[object]", report[name])) for name in lists}}


class Hook(Protocol):
    def __call__(self, *arguments: object) -> object: ...


def disarm_hooks(session: pytest.Session) -> None:
    """
    The project's last hooks may fail a session in which no test has run, and the hosts have judged by them
    already. Only one that goes by the reports has a say here.
    """

    def disarmed(function: Hook, *arguments: object) -> None:
        status = session.exitstatus
        with suppress(Exception, pytest.fail.Exception, pytest.exit.Exception):
            function(*arguments)
        session.exitstatus = status

    config = session.config
    for each in (each for hook in FINISHING for each in added_to(config, hook)):
        if is_project_file(file_of(each.function)) and not (is_wrapper(each) or counts_reports(config, each)):
            each.function = partial(disarmed, cast(Hook, each.function))


class Replay:
    def __init__(self, question: Question) -> None:
        self._question = question
        self.is_done = False

    @hooks.first
    def pytest_collection(self) -> bool:
        return True

    @hooks.first
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        hook = session.config.hook
        disarm_hooks(session)
        for report in self._reports(session.config):
            if isinstance(report, pytest.CollectReport):
                hook.pytest_collectreport(report=report)
                continue
            if report.when == "setup":
                session.testscollected += 1
                hook.pytest_runtest_logstart(nodeid=report.nodeid, location=report.location)
            hook.pytest_runtest_logreport(report=report)
            if report.when == "teardown":
                hook.pytest_runtest_logfinish(nodeid=report.nodeid, location=report.location)
        self.is_done = True
        return True

    def _reports(self, config: pytest.Config) -> Iterator[pytest.TestReport | pytest.CollectReport]:
        for file in self._question["files"]:
            for path in file["results"]:
                for data in json.loads(Path(path).read_bytes()):
                    yield config.hook.pytest_report_from_serializable(config=config, data=with_tuples(data))
            if "failure" in file:
                nodeid = os.path.relpath(file["file"], config.rootpath)
                yield pytest.CollectReport(nodeid, "failed", file["failure"], None)


def answer(question_path: str, answer_path: str) -> None:
    question = cast(Question, json.loads(Path(question_path).read_bytes()))
    options, replay = Options(question["suite"], "replay"), Replay(question)
    options.terminal.keep()
    posing = Posing("replay", question_path, answer_path)
    try:
        code = run_pytest(question["suite"]["args"], [options, replay])
    finally:
        if not replay.is_done:
            posing.start_again_as_main()
    passes = code in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    is_explained = question["failed"] and code == pytest.ExitCode.TESTS_FAILED
    failure = f"pytest ended with exit code {int(code)}.\n{options.terminal.kept()}".rstrip()
    Path(answer_path).write_bytes(json.dumps({} if passes or is_explained else {"failure": failure}).encode())
    leave(0)
