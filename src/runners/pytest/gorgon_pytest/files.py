"""Runs one file's tests at a time, in a session that has collected them all."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

import pytest

from .ending import Ending, flush_output
from .link import Link, clip
from .options import Options
from .order import Run
from .prerequisites import Prerequisites
from .relay import Heard, Relay
from .results import describe_raised, result_of
from .suite import Suite


class Boundary(pytest.Item):
    """Stands for the next file's first test, so that pytest keeps the fixtures that outlive a file."""

    def runtest(self) -> None:
        raise AssertionError("a boundary is never run")


class Listener:
    """Gathers what the tests give."""

    def __init__(self) -> None:
        self.heard = Heard([], [])

    def take(self) -> Heard:
        heard, self.heard = self.heard, Heard([], [])
        return heard

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self.heard.reports.append(report)

    def pytest_warning_recorded(self, warning_message: warnings.WarningMessage, when: str) -> None:
        if when == "runtest":
            self.heard.warnings.append(warning_message)


class Files:
    def __init__(self, session: pytest.Session, suite: Suite, options: Options, listener: Listener) -> None:
        self._session = session
        self._suite = suite
        self._options = options
        self._listener = listener
        self._prerequisites = Prerequisites(session.items)
        self._items: dict[Path, list[pytest.Item]] = {}
        for file, item in zip(suite.files_of(session.items), session.items):
            self._items.setdefault(file, []).append(item)
        self._ran: set[pytest.Item] = set()
        # Tests that ran before their file was asked for.
        self._ahead: dict[pytest.Item, Heard] = {}
        self._errors: list[str] = []
        self._previous = ""

    def adopt_results(self) -> None:
        """After a plugin's own loop has run the whole suite."""
        by_id: dict[str, list[pytest.TestReport]] = {}
        for report in self._listener.take().reports:
            by_id.setdefault(report.nodeid, []).append(report)
        self._ahead = {item: Heard(by_id.get(item.nodeid, []), []) for item in self._session.items}
        self._ran.update(self._ahead)

    def serve(self, link: Link, ending: Ending, runs: list[Run], relay: Relay | None) -> None:
        """Until the manager says stop."""
        self._link, self._relay = link, relay
        ending.note_threads("A conftest file, a plugin or the import of a test file")
        link.send({"type": "ready", "order": runs})
        while (order := link.next_file()) is not None:
            end = self._run(Path(order.file), order.part)
            ending.note_threads(os.path.relpath(order.file, self._session.startpath))
            flush_output()
            link.send({"type": "done", **end, **self._options.shuffle})
        self._tear_down(None)

    def _run(self, file: Path, part: slice | None) -> dict[str, object]:
        """Sends each test's result as it comes, and returns the fields of `done`."""
        collected = self._suite.reports.get(file)
        if collected is None:
            return {"errors": [f"pytest does not collect {file} on this machine."], "noRetry": "load-error"}
        items = self._items.get(file, [])
        is_first = not part or part.start == 0
        self._errors = [clip(report.longreprtext) for report in collected if report.failed]
        if self._errors:
            return {"errors": self._errors if is_first else [], "noRetry": "load-error"}
        skipped = [{"name": report.nodeid, "status": "skipped"} for report in collected]
        try:
            self._link.send({"type": "tests", "tests": skipped if is_first else []})
            self._run_tests(items[part] if part else items)
        except BaseException as error:
            return {"errors": [describe_raised(error)], "replace": True}
        stop = self._session.shouldfail or self._session.shouldstop
        if stop:
            return {"errors": [f"pytest was told to stop: {stop}"], "replace": True}
        split: dict[str, object] = {"declared": [item.nodeid for item in items]} if part else {}
        if skipped and is_first:
            # They hold no position.
            split["timesMs"] = [0] * len(items[part] if part else items)
        return {"errors": self._errors, "split": split}

    def _tear_down(self, following: pytest.Item | None) -> None:
        """Ends the fixtures that the following test does not share."""
        try:
            self._session._setupstate.teardown_exact(following)
        except BaseException as error:
            where = f"A fixture's teardown failed after {self._previous}"
            self._link.tell("problem", f"{where}:\n{describe_raised(error)}")

    def _run_tests(self, items: list[pytest.Item]) -> None:
        if not items:
            return
        session = self._session
        file = items[-1].getparent(pytest.File)
        boundary = Boundary.from_parent((file and file.parent) or session, name="next file")
        failures = 0
        for item, following in zip(items, [*items[1:], boundary]):
            heard = self._ahead.pop(item, None) or self._run_test(item, following)
            if self._relay:
                self._relay.send_test(item, heard)
            result = result_of(item, heard.reports)
            self._link.send({"type": "tests", "tests": [result]})
            failures += result["status"] == "failed"
            if session.shouldfail or session.shouldstop or 0 < self._options.maxfail <= failures:
                break
        self._tear_down(boundary)

    def _run_test(self, item: pytest.Item, following: pytest.Item) -> Heard:
        """One that is skipped for want of a test that this worker has not run gets that test first."""
        self._ran.add(item)
        while True:
            self._tear_down(item)
            self._previous = item.nodeid.split("::")[0]
            self._listener.take()
            item.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            heard = self._listener.take()
            named = self._prerequisites.named_in(heard.reports, item)
            missing = [each for each in named if each not in self._ran]
            if not missing:
                return heard
            for earlier in missing:
                self._run_ahead(earlier, item)

    def _run_ahead(self, earlier: pytest.Item, waiting: pytest.Item) -> None:
        if earlier in self._ran:
            return
        heard = self._ahead[earlier] = self._run_test(earlier, waiting)
        result = result_of(earlier, heard.reports)
        if result["status"] == "failed":
            cause = f"{waiting.nodeid} needs {earlier.nodeid}, which failed"
            self._errors.append(f"{cause}:\n{result['message']}")
