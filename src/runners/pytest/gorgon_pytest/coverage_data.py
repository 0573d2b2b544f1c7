"""Splits pytest-cov's work: workers measure, and one session on the originator combines and reports."""

from __future__ import annotations

import gzip
import json
import os
import shutil
import sqlite3
import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import TypedDict, cast

import pytest

from gorgon_python.connection import Suite

from . import hooks
from .options import Options, run_pytest


class Data(TypedDict):
    file: str
    root: str


class Question(TypedDict):
    suite: Suite
    root: str
    data: list[Data]
    whole: bool
    failed: bool


def measure_into(folder: str) -> Path:
    """Gives the worker a data file of its own, which is moved into `folder` when it is complete."""
    data_file = Path(f"{folder}-draft", "coverage")
    data_file.parent.mkdir()
    os.environ["COVERAGE_FILE"] = str(data_file)
    return data_file


def move_into_place(data_file: Path, folder: str) -> None:
    if data_file.exists():
        os.mkdir(folder)
        data_file.rename(Path(folder, data_file.name))


def unpack(data: Data, local_root: str, target: str) -> None:
    with gzip.open(data["file"]) as packed, open(target, "wb") as plain:
        shutil.copyfileobj(packed, plain)
    with closing(sqlite3.connect(target)) as database, database:
        database.execute(
            "update file set path = :local || substr(path, length(:root) + 1) where instr(path, :root) = 1",
            {"local": f"{local_root}/", "root": f"{data['root']}/"},
        )


class Reporter:
    """Runs no test. It lays each worker's data file beside the session's own, where pytest-cov looks."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self.answer: dict[str, str] = {"error": "pytest ended before pytest-cov had reported."}

    @hooks.first
    def pytest_collection(self) -> bool:
        return True

    @hooks.first
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        plugin = session.config.pluginmanager.get_plugin("_cov")
        if plugin is None:
            raise pytest.UsageError("pytest-cov is not running.")
        data_file = os.path.abspath(plugin.cov_controller.cov.config.data_file)
        os.makedirs(os.path.dirname(data_file), exist_ok=True)
        for index, data in enumerate(self._question["data"]):
            unpack(data, self._question["root"], f"{data_file}.gorgon-{index + 1}")
        if not self._question["whole"]:
            plugin.options.cov_fail_under = 0
        # For --no-cov-on-fail.
        session.testsfailed = int(self._question["failed"])
        # This run of pytest measures nothing, and coverage.py would say so.
        warnings.filterwarnings("ignore", message=".*(no-data-collected|module-not-imported)")
        return True

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        plugin = session.config.pluginmanager.get_plugin("_cov")
        if plugin is None or (plugin.cov_total is None and not self._question["failed"]):
            return
        print(plugin.cov_report.getvalue())
        self.answer = {}
        if session.testsfailed > int(self._question["failed"]):
            least, total = plugin.options.cov_fail_under, plugin.cov_total
            self.answer = {"missed": f"Total coverage is {total:.2f}%, and {least}% is required."}


def answer(question_path: str, answer_path: str) -> None:
    question = cast(Question, json.loads(Path(question_path).read_bytes()))
    reporter = Reporter(question)
    run_pytest(question["suite"]["args"], [Options(question["suite"], "report"), reporter])
    Path(answer_path).write_bytes(json.dumps(reporter.answer).encode())
    # A thread that a conftest started is not waited for.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
