"""A worker that loads the suite for itself: the only one of its listener, or one that cannot be a fork."""

from __future__ import annotations

import os
import pickle
from pathlib import Path
from typing import Generator, NamedTuple

import pytest

from . import covering, hooks, temporary
from .files import Files
from .identity import Identity, OnlyInTests, answer_workerinput, hide_variables
from .link import Link
from .order import Run
from .relay import Relay
from .session import Session

HANDOVER_VARIABLE = "GORGON_PYTEST_HANDOVER"


class Handover(NamedTuple):
    """From a host to a worker."""

    identity: Identity
    runs: list[Run]
    relay: str
    folder: Path | None


def serve(socket: str, token: str) -> None:
    handover = os.environ.pop(HANDOVER_VARIABLE, None)
    link = Link(socket, token)
    folder = link.init["coverageFolder"]
    data_file = covering.measure_into(folder) if "coverage" in link.init["suite"] else None
    if data_file:
        link.send({"type": "covering"})
    own = Session(link, "work")
    if handover:
        work_for_host(own, pickle.loads(Path(handover).read_bytes()))
    else:
        work_alone(own)
    if data_file:
        covering.hand_over(data_file, folder)
    own.ending.begin()


def work_alone(own: Session) -> None:
    """It is the session's main process too, so every plugin finds what it does under pytest's command."""
    identity = Identity(os.environ["PYTEST_XDIST_WORKER"], 1)
    hide_variables()

    def loop(session: pytest.Session, files: Files) -> None:
        temporary.move_to(session.config, temporary.folder_for(session.config, identity.name))
        files.serve(own.link, own.ending, own.order.runs(session.items), None)

    own.run(loop, [OnlyInTests(identity)], is_main=True)


def work_for_host(own: Session, handover: Handover) -> None:
    identity, relay = handover.identity, Relay(handover.relay)
    os.environ.update(identity.variables)
    # pytest-cov measures here as it would alone, and the originator combines its data.
    answer_workerinput(lambda file: None if "pytest_cov" in Path(file).parts else identity.input)

    def loop(session: pytest.Session, files: Files) -> None:
        files.serve(own.link, own.ending, handover.runs, relay)

    own.run(loop, [AsWorker(handover)], is_main=False)
    relay.send_output(identity.output)


class AsWorker:
    def __init__(self, handover: Handover) -> None:
        self._handover = handover

    @hooks.around
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, None, None]:
        vars(config)["workeroutput"] = self._handover.identity.output
        given = vars(config.option)
        given["basetemp"] = self._handover.folder and str(self._handover.folder)
        # pytest-benchmark turns itself off in a worker, with a warning that may be an error here.
        if "benchmark_disable" in given and not given.get("benchmark_only"):
            given["benchmark_disable"] = True
        yield
