"""The host: the command's main process. It loads the suite, forks the workers, and tears down after them."""

from __future__ import annotations

import json
import os
import signal
import sys
from functools import partial
from typing import NamedTuple, NoReturn

from gorgon_python.connection import Connection, SpawnRequest
from gorgon_python.fork_safety import ForkSafety
from gorgon_python.forks import POLL_SECONDS, exit_of, fork_worker, work_and_exit
from gorgon_python.project_code import own_command
from gorgon_python.shutdown import Shutdown

from .command import PREPARED_VARIABLE, Command, describe_raised
from .file_runner import FileRunner
from .session import run_session


class Child(NamedTuple):
    token: str
    # Counts the workers of this host. A slot's new worker may start before its last one is seen to end.
    number: int


def serve(kind: type[Command], socket: str, token: str) -> None:
    manager = Connection(socket, token)
    command = kind(manager.init["suite"], manager.init)
    run_session(manager, command, Host(manager, command).serve)


class Host:
    def __init__(self, manager: Connection, command: Command) -> None:
        self._manager = manager
        self._command = command
        self._folder, self._environment, self._log = os.getcwd(), dict(os.environ), os.fstat(2)
        self._safety = ForkSafety()
        self._started = 0
        self._children: dict[int, Child] = {}

    def serve(self, file_runner: FileRunner, _: Shutdown) -> None:
        manager, command = self._manager, self._command
        command.before_forks()
        why_unsafe = self._safety.why_unsafe()
        self._forks = not why_unsafe or bool(command.refusal)
        if not self._forks:
            notice = f"Each worker loads the suite for itself, because loading it {why_unsafe}."
            manager.send_text("notice", notice)
        if command.refusal:
            manager.send_text("problem", command.refusal)
        manager.send({"type": "ready"})
        try:
            while (request := manager.next_spawn(POLL_SECONDS)) is None or request["type"] != "stop":
                self._poll_workers()
                if request and request["type"] == "spawn":
                    self._spawn(request, file_runner)
                elif request and request["type"] == "kill":
                    self._kill(request["token"])
            self._poll_workers()
        finally:
            for left in self._children.values():
                self._clean_up(left)

    def _poll_workers(self) -> None:
        for pid, child in list(self._children.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                del self._children[pid]
                self._clean_up(child)
                self._manager.send({"type": "exited", "token": child.token, **exit_of(status)})

    def _kill(self, token: str) -> None:
        """For a worker that the manager ends before it knows its process id."""
        for pid, child in self._children.items():
            if child.token == token:
                os.kill(pid, signal.SIGKILL)

    def _clean_up(self, child: Child) -> None:
        try:
            self._command.clean_up_worker(child.number)
        except Exception as error:
            message = f"Cleaning up after a worker failed:\n{describe_raised(error)}"
            self._manager.send_text("problem", message)

    def _spawn(self, request: SpawnRequest, file_runner: FileRunner) -> None:
        self._started += 1
        child = Child(request["token"], self._started)
        self._prepared = self._command.prepare_worker(child.number)
        become = partial(self._become_worker, request, file_runner)
        self._children[fork_worker(self._manager, request, self._safety, self._log, become)] = child

    def _become_worker(self, request: SpawnRequest, file_runner: FileRunner) -> NoReturn:
        if self._forks:
            work_and_exit(partial(self._work, request, file_runner), self._safety)
        os.chdir(self._folder)
        command = own_command(self._command.runner, "work", self._manager.path, request["token"])
        variables = {**self._environment, **request["env"], PREPARED_VARIABLE: json.dumps(self._prepared)}
        os.execve(sys.executable, command, variables)

    def _work(self, request: SpawnRequest, file_runner: FileRunner) -> None:
        manager = Connection(self._manager.path, request["token"])
        shutdown = Shutdown(manager)
        self._command.enter_fork(self._prepared, request["workerId"])
        file_runner.serve(manager, shutdown)
        shutdown.begin()
