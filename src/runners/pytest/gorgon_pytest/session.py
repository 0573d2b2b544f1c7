"""One pytest session that loads the whole suite, and has something other than pytest's loop run the tests."""

from __future__ import annotations

from typing import Callable, Generator

import pytest

from . import hooks
from .ending import Ending, flush_output
from .files import Files, Listener
from .last_words import LastWords
from .link import Link
from .options import Options, run_pytest
from .order import Order
from .results import describe_raised
from .status import Status
from .suite import Suite

Loop = Callable[[pytest.Session, Files], None]


class Session:
    def __init__(self, link: Link, role: str) -> None:
        self.link = link
        self.ending = Ending(link)
        self.last_words = LastWords()
        self.options = Options(link.init["suite"], role, link.init["seed"])
        self.status = Status(self.options)
        self.suite = Suite(link)
        self.order = Order(self.suite)
        self.listener = Listener()
        # A plugin's own loop has run the tests.
        self.ran_natively = False
        self._served = False

    def run(self, serve: Loop, plugins: list[object], is_main: bool) -> None:
        """`serve` stands in for pytest's loop."""
        self._serve = serve
        own = [self.options, self.last_words, self.status, self.suite, self.listener, self, Afterwards(self)]
        try:
            code = run_pytest(self.link.init["suite"]["args"], own + plugins)
        except Exception as error:
            self.status.errors.append(describe_raised(error))
            code = pytest.ExitCode.INTERNAL_ERROR
        flush_output()
        if self._served:
            self.status.judge(self.link, code, is_main)
        else:
            self.link.tell("fatal", "\n".join(self.suite.errors) or self.status.explain(code))

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        """Called after the loops of the project's plugins, and before pytest's."""
        if self._served or self.suite.errors:
            return True
        files = Files(session, self.suite, self.options, self.listener)
        if self.ran_natively:
            files.adopt_results()
        self._served = True
        self._serve(session, files)
        return True


class Afterwards:
    """Where a plugin has a loop of its own, that runs the suite, and the files get its results."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @hooks.innermost
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, None, None]:
        yield
        self._session.ran_natively = True
        self._session.pytest_runtestloop(session)
