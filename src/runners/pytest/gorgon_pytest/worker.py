"""One pytest session that takes its files from the manager."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Generator
from urllib.parse import quote

import pytest

from . import covering, hooks
from .catalogue import Catalogue
from .ending import Ending
from .files import Files
from .last_words import LastWords
from .link import Link
from .options import Options, run_pytest
from .results import describe_raised


class Worker:
    def __init__(self, link: Link, files: Files, ending: Ending) -> None:
        self._link = link
        self._files = files
        self._ending = ending
        self._name = os.environ["PYTEST_XDIST_WORKER"]
        self._errors: list[str] = []
        self._catalogue: Catalogue | None = None
        self.served = False
        self.expected_codes = {pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED}

    @hooks.around
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, None, None]:
        # pytest empties this folder. As under xdist, its parent is shared by the workers of one run.
        init = self._link.init
        own = Path(init["scratch"], f"pytest-{quote(init['suite']['name'], safe='')}")
        shared = Path(config.option.basetemp or own).absolute()
        shared.mkdir(parents=True, exist_ok=True)
        config.option.basetemp = str(shared / self._name)
        yield

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed and self._catalogue is None:
            self._errors.append(report.longreprtext)

    def pytest_internalerror(self, excrepr: object) -> None:
        self._errors.append(str(excrepr))

    @hooks.first
    def pytest_collection(self, session: pytest.Session) -> bool:
        catalogue = Catalogue(session)
        catalogue.search()
        self._catalogue = catalogue
        return True

    @hooks.first
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        if self._errors or self._catalogue is None:
            return True
        # Only fixtures see this. In the session's hooks, plugins would look for xdist's controller.
        vars(session.config)["workerinput"] = {
            "workerid": self._name,
            "workercount": self._link.init["slots"],
            "testrunuid": os.environ["PYTEST_XDIST_TESTRUNUID"],
        }
        self._ending.note_threads("A conftest file or plugin")
        self._link.send({"type": "ready"})
        self.served = True
        while (order := self._link.next_file()) is not None:
            end = self._files.run(session, self._catalogue, Path(order.file), order.part)
            self._ending.note_threads(os.path.relpath(order.file, session.startpath))
            flush_output()
            self._link.send({"type": "done", **end})
        self._files.tear_down(session, None)
        del vars(session.config)["workerinput"]
        if session.testsfailed:
            self.expected_codes.add(pytest.ExitCode.TESTS_FAILED)
        return True

    def explain(self, code: int) -> str:
        return "\n".join(self._errors) or f"pytest ended with exit code {code}."


def flush_output() -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()


def serve(socket: str, token: str) -> None:
    link = Link(socket, token)
    os.environ["PYTEST_XDIST_WORKER_COUNT"] = str(link.init["slots"])
    os.environ["PYTEST_XDIST_TESTRUNUID"] = os.environ["GORGON_JOB_ID"]
    options, ending = Options(link.init["suite"], "work"), Ending(link)
    folder = link.init["coverageFolder"]
    data_file = covering.measure_into(folder) if "coverage" in link.init["suite"] else None
    if data_file:
        link.send({"type": "covering"})
    files = Files(link, options)
    worker = Worker(link, files, ending)
    try:
        code = run_pytest(link.init["suite"]["args"], [options, LastWords(), files, worker])
        trouble = None if worker.served and code in worker.expected_codes else worker.explain(code)
    except Exception as error:
        trouble = describe_raised(error)
    if data_file:
        covering.hand_over(data_file, folder)
    flush_output()
    if trouble and worker.served:
        link.tell("problem", f"A pytest session failed after its last file: {trouble}")
    elif trouble:
        link.tell("fatal", trouble)
    ending.begin()
