"""Runs one file's tests at a time, in a session that has collected them all."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import pytest

from gorgon_python.connection import Connection, clip
from gorgon_python.shutdown import Shutdown, flush_output

from .collection import Collection
from .forwarding import Recording, ReportWriter, save_reports
from .options import Options
from .order import Run
from .prerequisites import Prerequisites
from .results import describe_raised, result_of


class Boundary(pytest.Item):
    """Stands for the next file's first test, so that pytest keeps the fixtures that outlive a file."""

    def runtest(self) -> None:
        raise AssertionError("a boundary is never run")


class Recorder:
    """A plugin that records the reports and warnings of the tests."""

    def __init__(self) -> None:
        self.recording = Recording([], [])

    def take(self) -> Recording:
        recording, self.recording = self.recording, Recording([], [])
        return recording

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.recording.reports.append(report)

    def pytest_warning_recorded(self, warning_message: warnings.WarningMessage, when: str) -> None:
        if when == "runtest":
            self.recording.warnings.append(warning_message)


class FileRunner:
    def __init__(
        self, session: pytest.Session, collection: Collection, options: Options, recorder: Recorder
    ) -> None:
        self._session = session
        self._collection = collection
        self._options = options
        self._recorder = recorder
        self._prerequisites = Prerequisites(session.items)
        self._items: dict[Path, list[pytest.Item]] = {}
        for file, item in zip(collection.files_of(session.items), session.items):
            self._items.setdefault(file, []).append(item)
        self._ran: set[pytest.Item] = set()
        # Tests that ran before their file was asked for.
        self._ahead: dict[pytest.Item, Recording] = {}
        self._errors: list[str] = []
        # Those of the running file, for the project's reporters.
        self._reports: list[pytest.TestReport | pytest.CollectReport] = []
        self._previous = ""

    def adopt_results(self) -> None:
        """Takes the recorded results, after a plugin's own loop has run the whole suite."""
        by_id: dict[str, list[pytest.TestReport]] = {}
        for report in self._recorder.take().reports:
            by_id.setdefault(report.nodeid, []).append(report)
        self._ahead = {item: Recording(by_id.get(item.nodeid, []), []) for item in self._session.items}
        self._ran.update(self._ahead)

    def serve(
        self, manager: Connection, shutdown: Shutdown, runs: list[Run], writer: ReportWriter | None
    ) -> None:
        """Runs the files that the manager sends, until it says stop."""
        self._manager, self._writer = manager, writer
        shutdown.note_threads("A conftest file, a plugin or the import of a test file")
        manager.send({"type": "ready", "order": runs})
        while (request := manager.next_file()) is not None:
            self._reports = []
            end = self._run(Path(request.file), request.part)
            if "resultsFile" in manager.init:
                save_reports(manager.init["resultsFile"], self._session.config, self._reports)
            shutdown.note_threads(os.path.relpath(request.file, self._session.startpath))
            flush_output()
            manager.send({"type": "done", **end, **self._options.shuffle})
        self._tear_down(None)

    def _run(self, file: Path, part: slice | None) -> dict[str, object]:
        """Sends each test's result as it comes, and returns the fields of `done`."""
        collected = self._collection.reports.get(file)
        if collected is None:
            return {"errors": [f"pytest does not collect {file} on this machine."], "noRetry": "load-error"}
        items = self._items.get(file, [])
        is_first = not part or part.start == 0
        self._reports += collected if is_first else []
        self._errors = [clip(report.longreprtext) for report in collected if report.failed]
        if self._errors:
            return {"errors": self._errors if is_first else [], "noRetry": "load-error"}
        skipped = [{"name": report.nodeid, "status": "skipped"} for report in collected]
        try:
            self._manager.send({"type": "tests", "tests": skipped if is_first else []})
            self._run_tests(items[part] if part else items)
        except BaseException as error:
            return {"errors": [describe_raised(error)], "replace": True}
        stop = self._session.shouldfail or self._session.shouldstop
        if stop:
            return {"errors": [f"pytest was told to stop: {stop}"], "replace": True}
        split: dict[str, object] = {"declared": [item.nodeid for item in items]} if part else {}
        if skipped and is_first:
            # Skips at collection are not among the file's tests, so they get no entry here.
            split["timesMs"] = [0] * len(items[part] if part else items)
        return {"errors": self._errors, "split": split}

    def _tear_down(self, following: pytest.Item | None) -> None:
        """Ends the fixtures that the following test does not share."""
        try:
            self._session._setupstate.teardown_exact(following)
        except BaseException as error:
            where = f"A fixture's teardown failed after {self._previous}"
            self._manager.send_text("problem", f"{where}:\n{describe_raised(error)}")

    def _run_tests(self, items: list[pytest.Item]) -> None:
        if not items:
            return
        session = self._session
        file = items[-1].getparent(pytest.File)
        boundary = Boundary.from_parent((file and file.parent) or session, name="next file")
        failures = 0
        for item, following in zip(items, [*items[1:], boundary]):
            recording = self._ahead.pop(item, None) or self._run_test(item, following)
            self._reports += recording.reports
            if self._writer:
                self._writer.send_test(item, recording)
            result = result_of(item, recording.reports)
            self._manager.send({"type": "tests", "tests": [result]})
            failures += result["status"] == "failed"
            if session.shouldfail or session.shouldstop or 0 < self._options.maxfail <= failures:
                break
        self._tear_down(boundary)

    def _run_test(self, item: pytest.Item, following: pytest.Item) -> Recording:
        """
        Runs a test. If it is skipped for a prerequisite that has not run here, runs that and tries again.
        """
        self._ran.add(item)
        while True:
            self._tear_down(item)
            self._previous = item.nodeid.split("::")[0]
            self._recorder.take()
            item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            recording = self._recorder.take()
            named = self._prerequisites.named_in(recording.reports, item)
            missing = [each for each in named if each not in self._ran]
            if not missing:
                return recording
            for earlier in missing:
                self._run_ahead(earlier, item)

    def _run_ahead(self, earlier: pytest.Item, waiting: pytest.Item) -> None:
        if earlier in self._ran:
            return
        recording = self._ahead[earlier] = self._run_test(earlier, waiting)
        result = result_of(earlier, recording.reports)
        if result["status"] == "failed":
            cause = f"{waiting.nodeid} needs {earlier.nodeid}, which failed"
            self._errors.append(f"{cause}:\n{result['message']}")
