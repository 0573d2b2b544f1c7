"""A worker that loads the suite for itself: the only one of its listener, or one that cannot be a fork."""

from __future__ import annotations

import os
import pickle
from pathlib import Path
from typing import Generator, NamedTuple

import pytest

from gorgon_python.connection import Connection

from . import coverage_data, hooks
from .file_runner import FileRunner
from .forwarding import ReportWriter
from .identity import Identity, OnlyInTests, answer_workerinput, hide_variables
from .identity import temp_folder_for, use_temp_folder
from .order import Run
from .session import Session

HOST_DATA_VARIABLE = "GORGON_PYTEST_HANDOVER"


class HostData(NamedTuple):
    """What a host passes to each of its workers."""

    identity: Identity
    runs: list[Run]
    report_file: str
    folder: Path | None


def serve(socket: str, token: str) -> None:
    host_data_file = os.environ.pop(HOST_DATA_VARIABLE, None)
    manager = Connection(socket, token)
    folder = manager.init["coverageFolder"]
    data_file = coverage_data.measure_into(folder) if "coverage" in manager.init["suite"] else None
    if data_file:
        manager.send({"type": "covering"})
    gorgon = Session(manager, "work")
    if host_data_file:
        work_for_host(gorgon, pickle.loads(Path(host_data_file).read_bytes()))
    else:
        work_alone(gorgon)
    if data_file:
        coverage_data.move_into_place(data_file, folder)
    gorgon.shutdown.begin()


def work_alone(gorgon: Session) -> None:
    """The only worker is the main process too, so plugins work as they do under pytest's own command."""
    identity = Identity(os.environ["PYTEST_XDIST_WORKER"], 1)
    hide_variables()

    def loop(session: pytest.Session, file_runner: FileRunner) -> None:
        use_temp_folder(session.config, temp_folder_for(session.config, identity.name))
        file_runner.serve(gorgon.manager, gorgon.shutdown, gorgon.order.runs(session.items), None)

    gorgon.run(loop, [OnlyInTests(identity)], is_main=True)


def work_for_host(gorgon: Session, host_data: HostData) -> None:
    identity, writer = host_data.identity, ReportWriter(host_data.report_file)
    os.environ.update(identity.variables)
    # pytest-cov measures here as it would alone, and the originator combines its data.
    answer_workerinput(lambda file: None if "pytest_cov" in Path(file).parts else identity.input)

    def loop(session: pytest.Session, file_runner: FileRunner) -> None:
        file_runner.serve(gorgon.manager, gorgon.shutdown, host_data.runs, writer)

    gorgon.run(loop, [AsWorker(host_data)], is_main=False)
    writer.send_output(identity.output)


class AsWorker:
    def __init__(self, host_data: HostData) -> None:
        self._host_data = host_data

    @hooks.around
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, None, None]:
        vars(config)["workeroutput"] = self._host_data.identity.output
        given = vars(config.option)
        given["basetemp"] = self._host_data.folder and str(self._host_data.folder)
        # pytest-benchmark turns itself off in a worker, with a warning that may be an error here.
        if "benchmark_disable" in given and not given.get("benchmark_only"):
            given["benchmark_disable"] = True
        yield
