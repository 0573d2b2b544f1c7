"""One run of the project's command in a host or worker, from its start to the process's end."""

from __future__ import annotations

import unittest
from typing import Callable

from gorgon_python.connection import Connection
from gorgon_python.shutdown import Shutdown, flush_output

from .command import Command
from .file_runner import FileRunner
from .owners import Owners, Test

INSTALL_HINT = (
    "Install it in the project's .venv, or set GORGON_PYTHON to an interpreter that has it. "
    'On a listener, "job.install" can make the .venv.'
)


def run_session(manager: Connection, command: Command, loop: Callable[[FileRunner, Shutdown], None]) -> None:
    """Runs the command, with `loop` in place of its tests."""
    shutdown, owners = Shutdown(manager), Owners(manager.init["suite"])
    served = False

    def serve(tests: list[Test], result: unittest.TestResult) -> None:
        nonlocal served
        owned = list(zip(owners.files_of(tests), tests))
        file_runner = FileRunner(command, owned, manager.listed_files(), result)
        served = True
        loop(file_runner, shutdown)

    ending = command.run(serve)
    flush_output()
    if not served:
        missing = command.why_missing()
        manager.send_text("fatal", f"{missing}\n{INSTALL_HINT}" if missing else ending.text)
    elif ending.failed:
        message = f"{command.label} failed outside its tests: {ending.text}"
        manager.send_text("problem", message, with_output=True)
    shutdown.begin()


def work(kind: type[Command], socket: str, token: str) -> None:
    """A worker that loads the suite for itself."""
    manager = Connection(socket, token)
    command = kind(manager.init["suite"], manager.init)
    run_session(manager, command, lambda file_runner, shutdown: file_runner.serve(manager, shutdown))
