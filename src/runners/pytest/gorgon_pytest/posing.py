"""A session on the originator, which runs no test. To the project's own code it poses as a worker."""

from __future__ import annotations

import atexit
import os
import sys
from typing import Callable, NoReturn, cast

import pytest

from gorgon_python.project_code import is_project_file, own_command, project_is_calling

from .identity import Identity, answer_workerinput

AS_MAIN_VARIABLE = "GORGON_PYTEST_AS_MAIN"


class Posing:
    """
    Set-up that the project keeps to the main process is the host's to do. Installed plugins see no worker,
    since they would look for its controller.
    """

    def __init__(self, role: str, question_path: str, answer_path: str) -> None:
        self._arguments = (role, question_path, answer_path)
        self._environment, self._folder = dict(os.environ), os.getcwd()
        self._was_asked = False
        if AS_MAIN_VARIABLE not in os.environ:
            self._pose()

    def start_again_as_main(self) -> None:
        """For a session that has failed, if posing may be what broke the project's code."""
        if self._was_asked:
            os.chdir(self._folder)
            command = own_command("pytest", *self._arguments)
            os.execve(sys.executable, command, {**self._environment, AS_MAIN_VARIABLE: "1"})

    def _pose(self) -> None:
        identity = Identity("gw0", 1)
        read = cast(Callable[[object, str], str], vars(type(os.environ))["__getitem__"])

        def pretend(environ: object, name: str) -> str:
            if name not in identity.variables or not project_is_calling():
                return read(environ, name)
            self._was_asked = True
            return identity.variables[name]

        def workerinput(file: str) -> dict[str, object] | None:
            if not is_project_file(file):
                return None
            self._was_asked = True
            return identity.input

        setattr(type(os.environ), "__getitem__", pretend)
        setattr(pytest.Config, "workeroutput", identity.output)
        answer_workerinput(workerinput)


def leave(code: int) -> NoReturn:
    """A thread that a conftest started is not waited for."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)
