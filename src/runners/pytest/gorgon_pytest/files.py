"""Collects and runs one file at a time in a session that stays open."""

from __future__ import annotations

from pathlib import Path

import pytest

from .catalogue import Catalogue
from .link import Link, clip
from .options import Options
from .results import describe_raised, result_of


class Boundary(pytest.Item):
    """Stands for the next file's first test, so that pytest keeps the fixtures that outlive a file."""

    def runtest(self) -> None:
        raise AssertionError("a boundary is never run")


class Files:
    def __init__(self, link: Link, options: Options) -> None:
        self._link = link
        self._options = options
        self._collected: list[pytest.CollectReport] = []
        self._reports: list[pytest.TestReport] = []
        self._previous = ""

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            self._collected.append(report)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports.append(report)

    def run(
        self, session: pytest.Session, catalogue: Catalogue, file: Path, part: slice | None
    ) -> dict[str, object]:
        """Sends each test's result as it comes, and returns the fields of `done`."""
        try:
            items = self._collect(session, catalogue, file)
            errors = [clip(report.longreprtext) for report in self._collected if report.failed]
            if errors:
                return {"errors": errors, "noRetry": "load-error"}
            for report in self._collected:
                self._link.send({"type": "tests", "tests": [{"name": report.nodeid, "status": "skipped"}]})
            split = {"declared": [item.nodeid for item in items]} if part else {}
            self._run_tests(session, items[part] if part else items)
        except BaseException as error:
            return {"errors": [describe_raised(error)], "replace": True}
        stop = session.shouldfail or session.shouldstop
        return {"errors": [f"pytest was told to stop: {stop}"], "replace": True} if stop else {"split": split}

    def tear_down(self, session: pytest.Session, following: pytest.Item | None) -> None:
        """Ends the package and session fixtures that the following test does not share."""
        try:
            session._setupstate.teardown_exact(following)
        except BaseException as error:
            where = f"A fixture's teardown failed after {self._previous}"
            self._link.tell("problem", f"{where}:\n{describe_raised(error)}")

    def _collect(self, session: pytest.Session, catalogue: Catalogue, file: Path) -> list[pytest.Item]:
        nodes = catalogue.nodes_of(file)
        if not nodes:
            raise pytest.UsageError(f"pytest does not collect {file} on this machine.")
        self._collected.clear()
        items = [item for node in nodes for item in session.genitems(node)]
        session.items = items
        hooks = session.config.hook
        hooks.pytest_collection_modifyitems(session=session, config=session.config, items=items)
        hooks.pytest_collection_finish(session=session)
        session.testscollected += len(session.items)
        return session.items

    def _run_tests(self, session: pytest.Session, items: list[pytest.Item]) -> None:
        if not items:
            return
        self.tear_down(session, items[0])
        self._previous = items[0].nodeid.split("::")[0]
        file = items[-1].getparent(pytest.File)
        boundary = Boundary.from_parent((file and file.parent) or session, name="next file")
        failures = 0
        for item, following in zip(items, [*items[1:], boundary]):
            self._reports.clear()
            session.config.hook.pytest_runtest_protocol(item=item, nextitem=following)
            result = result_of(item, self._reports)
            self._link.send({"type": "tests", "tests": [result]})
            failures += result["status"] == "failed"
            if session.shouldfail or session.shouldstop or 0 < self._options.maxfail <= failures:
                self.tear_down(session, boundary)
                return
