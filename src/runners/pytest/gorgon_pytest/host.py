"""The host: a session's main process. It loads the suite, forks the workers, and replays their reports."""

from __future__ import annotations

import os
import pickle
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

import pytest

from gorgon_python.connection import Connection, SpawnRequest
from gorgon_python.forks import POLL_SECONDS, exit_of, fork_worker
from gorgon_python.project_code import own_command

from .file_runner import FileRunner
from .fork import Fork
from .fork_safety import PytestForkSafety
from .forwarding import ReportReader
from .identity import Identity, NotInOutput, hide_variables, temp_folder_for
from .plugin_code import implementations
from .results import describe_raised
from .session import Session
from .worker import HOST_DATA_VARIABLE, HostData


class Child(NamedTuple):
    token: str
    identity: Identity
    reader: ReportReader


def serve(socket: str, token: str) -> None:
    hide_variables()
    gorgon = Session(Connection(socket, token), "host")
    gorgon.run(Host(gorgon).serve, [gorgon.order], is_main=True)
    gorgon.shutdown.begin()


class Host:
    def __init__(self, gorgon: Session) -> None:
        self._gorgon = gorgon
        self._manager = gorgon.manager
        self._folder = os.getcwd()
        self._safety = PytestForkSafety()
        self._children: dict[int, Child] = {}

    def serve(self, session: pytest.Session, file_runner: FileRunner) -> None:
        gorgon, config = self._gorgon, session.config
        why_unsafe = self._safety.why_unsafe()
        # Each worker's coverage must include its imports.
        self._forks = gorgon.ran_natively or not (why_unsafe or "coverage" in self._manager.init["suite"])
        if why_unsafe and not self._forks:
            notice = f"Each worker loads the suite for itself, because loading it {why_unsafe}."
            self._manager.send_text("notice", notice)
        self._session, self._file_runner = session, file_runner
        self._runs = gorgon.order.runs(session.items)
        config.pluginmanager.unregister(gorgon.recorder)
        self._manager.send({"type": "ready"})
        while (request := self._manager.next_spawn(POLL_SECONDS)) is None or request["type"] != "stop":
            if request and request["type"] == "spawn":
                self._spawn(request)
            self._poll_workers()
        self._poll_workers()
        stop = session.shouldfail or session.shouldstop
        if stop:
            self._manager.send_text("problem", f"pytest was told to stop: {stop}")

    def _poll_workers(self) -> None:
        for pid, child in list(self._children.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            try:
                child.reader.catch_up()
                if ended:
                    self._call_xdist_hook("pytest_testnodedown", child.identity, error=None)
            except (Exception, pytest.fail.Exception) as error:
                message = f"A hook failed in the main process:\n{describe_raised(error)}"
                self._manager.send_text("problem", message)
            if ended:
                self._children.pop(pid).reader.close()
                self._manager.send({"type": "exited", "token": child.token, **exit_of(status)})

    def _call_xdist_hook(self, name: str, identity: Identity, **arguments: object) -> None:
        config = self._session.config
        if not hasattr(config.hook, name):
            return
        plugins = [each.plugin for each in implementations(config, name)]
        for plugin in reversed(plugins):
            others = [other for other in plugins if other is not plugin]
            with suppress(NotInOutput):
                call = config.pluginmanager.subset_hook_caller(name, others)
                call(node=identity.as_node(config), **arguments)

    def _spawn(self, request: SpawnRequest) -> None:
        config, init = self._session.config, self._manager.init
        identity = Identity(request["env"]["PYTEST_XDIST_WORKER"], init["slots"])
        self._call_xdist_hook("pytest_configure_node", identity)
        report_file = os.path.join(init["scratch"], f"reports-{request['token']}")
        host_data = HostData(identity, self._runs, report_file, temp_folder_for(config, identity.name))
        child = Child(request["token"], identity, ReportReader(report_file, config, identity))
        become = partial(self._become_worker, request, host_data)
        pid = fork_worker(self._manager, request, self._safety, self._gorgon.final_flush.log, become)
        self._children[pid] = child

    def _become_worker(self, request: SpawnRequest, host_data: HostData) -> NoReturn:
        self._gorgon.final_flush.forget()
        if self._forks:
            worker = Fork(self._gorgon, self._session, self._safety)
            worker.serve(Connection(self._manager.path, request["token"]), self._file_runner, host_data)
        os.environ[HOST_DATA_VARIABLE] = f"{host_data.report_file}.host-data"
        Path(os.environ[HOST_DATA_VARIABLE]).write_bytes(pickle.dumps(host_data))
        os.chdir(self._folder)
        os.execv(sys.executable, own_command("pytest", "work", self._manager.path, request["token"]))
