"""Lists the test files on the originator. It answers the question of src/runners/list-in-child.ts."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pytest

from gorgon_python.editables import editable_projects
from gorgon_python.project_code import file_of, is_project_file

from . import hooks
from .discovery import Discovery
from .options import Options, run_pytest
from .plugin_code import added_to, is_wrapper, report_writers, sets_nothing_up
from .posing import Posing, leave
from .results import skip_reason


class Lister:
    def __init__(self, chosen: list[str] | None) -> None:
        self._chosen = chosen
        self.files: list[str] | None = None
        self.searched: list[str] = []
        self.beyond_search = False
        self.sets_up = False
        self.writers: list[str] = []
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
        self.writers = report_writers(config, with_guarded=False)
        return True

    @hooks.first
    def pytest_runtestloop(self) -> bool:
        return True


def answer(question_path: str, answer_path: str) -> None:
    question = json.loads(Path(question_path).read_bytes())
    options, lister = Options(question["suite"], "list"), Lister(question.get("files"))
    posing = Posing("list", question_path, answer_path)
    try:
        run_pytest(question["suite"]["args"], [options, lister])
    except Exception:
        # Once the files are known, the error does not matter. A hook at the end of a session may fail because
        # this one has no tests, and the host runs the same hook again with them.
        if lister.files is None:
            raise
    finally:
        if lister.errors or lister.files is None:
            posing.start_again_as_main()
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
            # In a local run, the host has all reports and writes here.
            "reporters": options.reporters + (lister.writers if question.get("isRemote") else []),
            "searched": lister.searched,
            "warnings": options.warnings + lister.warnings,
        }
        Path(answer_path).write_bytes(json.dumps({"listing": listing}).encode())
    # With no answer, what pytest printed is shown.
    leave(1 if lister.files is None else 0)
