"""Lists the test files on the originator. It answers the question of src/runners/list-in-child.ts."""

from __future__ import annotations

import atexit
import json
import os
import sys
from pathlib import Path
from typing import Callable, cast

import pytest

from gorgon_python.editables import editable_projects
from gorgon_python.project_code import file_of, is_project_file, own_command, project_is_calling

from . import hooks
from .discovery import Discovery
from .identity import Identity, answer_workerinput
from .options import Options, run_pytest
from .plugin_code import added_to, is_wrapper, sets_nothing_up
from .results import skip_reason

AS_MAIN_VARIABLE = "GORGON_PYTEST_LIST_AS_MAIN"


class Lister:
    def __init__(self, chosen: list[str] | None) -> None:
        self._chosen = chosen
        self.files: list[str] | None = None
        self.searched: list[str] = []
        self.beyond_search = False
        self.sets_up = False
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.errors.append(report.longreprtext)
        elif report.skipped:
            self.warnings.append(f"pytest skips all of {report.nodeid or '.'}: {skip_reason(report)}")

    def pytest_internalerror(self, excrepr: object) -> None:
        self.errors.append(str(excrepr))

    @hooks.first
    def pytest_collection(self, session: pytest.Session) -> bool:
        discovery = Discovery(session)
        discovery.search()
        if self._chosen is None:
            self.files = [str(file) for file in discovery.files]
        else:
            self.beyond_search = any(Path(file) not in discovery.files for file in self._chosen)
            self.files = [file for file in self._chosen if discovery.nodes_of(Path(file))]
        self.searched = [os.path.relpath(arg) for arg in session.config.args]
        config = session.config
        starting = added_to(config, "pytest_configure") + added_to(config, "pytest_sessionstart")
        own = [each.function for each in starting if is_project_file(file_of(each.function))]
        loops = [each for each in added_to(config, "pytest_runtestloop") if not is_wrapper(each)]
        self.sets_up = bool(loops) or not all(map(sets_nothing_up, own))
        return True

    @hooks.first
    def pytest_runtestloop(self) -> bool:
        return True


def pose_as_worker() -> list[str]:
    """
    Set-up that the project keeps to the main process is the host's to do. Installed plugins see no worker,
    since they would look for its controller. Returns a list that gains each file that asks.
    """
    identity = Identity("gw0", 1)
    asked: list[str] = []
    read = cast(Callable[[object, str], str], vars(type(os.environ))["__getitem__"])

    def pretend(environ: object, name: str) -> str:
        if name not in identity.variables or not project_is_calling():
            return read(environ, name)
        asked.append(name)
        return identity.variables[name]

    def workerinput(file: str) -> dict[str, object] | None:
        if not is_project_file(file):
            return None
        asked.append(file)
        return identity.input

    setattr(type(os.environ), "__getitem__", pretend)
    setattr(pytest.Config, "workeroutput", identity.output)
    answer_workerinput(workerinput)
    return asked


def answer(question_path: str, answer_path: str) -> None:
    question = json.loads(Path(question_path).read_bytes())
    options, lister = Options(question["suite"], "list"), Lister(question.get("files"))
    as_worker = AS_MAIN_VARIABLE not in os.environ
    environment, folder = dict(os.environ), os.getcwd()
    asked = pose_as_worker() if as_worker else []
    try:
        run_pytest(question["suite"]["args"], [options, lister])
    except Exception:
        # Once the files are known, the error does not matter. A hook at the end of a session may fail because
        # this one has no tests, and the host runs the same hook again with them.
        if lister.files is None:
            raise
    finally:
        if asked and (lister.errors or lister.files is None):
            # Posing as a worker broke the project's code, so the listing starts again as a main process.
            os.chdir(folder)
            command = own_command("pytest", "list", question_path, answer_path)
            os.execve(sys.executable, command, {**environment, AS_MAIN_VARIABLE: "1"})
    if lister.errors:
        Path(answer_path).write_bytes(json.dumps({"error": "\n".join(lister.errors)}).encode())
    elif lister.files is not None:
        listing = {
            "files": [{"file": file} for file in lister.files],
            "loadsWhole": True,
            "data": {"beyondSearch": lister.beyond_search, "editables": editable_projects()},
            "startsFreely": not lister.sets_up,
            "hostLoadsFirst": True,
            "coverage": options.wants_coverage,
            "searched": lister.searched,
            "warnings": options.warnings + lister.warnings,
        }
        Path(answer_path).write_bytes(json.dumps({"listing": listing}).encode())
    # With no answer, what pytest printed is shown. A thread that a conftest started is not waited for.
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(1 if lister.files is None else 0)
