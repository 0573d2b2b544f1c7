"""The Python half of src/runners/list-in-child.ts."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path

import pytest

from . import hooks
from .catalogue import Catalogue
from .options import Options, run_pytest
from .results import skip_reason


class Lister:
    def __init__(self, chosen: list[str] | None) -> None:
        self._chosen = chosen
        self.files: list[str] | None = None
        self.searched: list[str] = []
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.errors.append(report.longreprtext)
        elif report.skipped:
            self.warnings.append(f"pytest skips all of {report.nodeid or '.'}: {skip_reason(report)}")

    @hooks.first
    def pytest_collection(self, session: pytest.Session) -> bool:
        catalogue = Catalogue(session)
        catalogue.search()
        if self._chosen is None:
            self.files = [str(file) for file in catalogue.files]
        else:
            self.files = [file for file in self._chosen if catalogue.nodes_of(Path(file))]
        self.searched = [os.path.relpath(arg) for arg in session.config.args]
        return True

    @hooks.first
    def pytest_runtestloop(self) -> bool:
        return True


def answer(question_path: str, answer_path: str) -> None:
    question = json.loads(Path(question_path).read_bytes())
    options, lister = Options(question["suite"], "list"), Lister(question.get("files"))
    run_pytest(question["suite"]["args"], [options, lister])
    if lister.errors:
        Path(answer_path).write_bytes(json.dumps({"error": "\n".join(lister.errors)}).encode())
    elif lister.files is not None:
        listing = {
            "files": [{"file": file} for file in lister.files],
            "needsTests": True,
            # This listing has run all that a worker runs before its first file.
            "startsFreely": True,
            "coverage": options.wants_coverage,
            "searched": lister.searched,
            "warnings": options.warnings + lister.warnings,
        }
        Path(answer_path).write_bytes(json.dumps({"listing": listing}).encode())
    # With no answer, what pytest printed is shown. A thread that a conftest started is not waited for.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(1 if lister.files is None else 0)
