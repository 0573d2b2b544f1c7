"""One pytest session that loads the whole suite, and has something other than pytest's loop run the tests."""

from __future__ import annotations

from typing import Callable, Generator, cast

import pytest

from gorgon_python.connection import Connection
from gorgon_python.shutdown import Shutdown, flush_output

from . import hooks
from .collection import Collection
from .file_runner import FileRunner, Recorder
from .final_flush import FinalFlush
from .options import Options, run_pytest
from .order import Order
from .plugin_code import report_writers
from .results import describe_raised
from .status import Status

ONLY_IN_HOSTS = "It keeps to a main process, so each listener has only its own part. --junitxml is whole."

Loop = Callable[[pytest.Session, FileRunner], None]


class Session:
    def __init__(self, manager: Connection, role: str) -> None:
        self.manager = manager
        self.shutdown = Shutdown(manager)
        self.final_flush = FinalFlush()
        self.options = Options(manager.init["suite"], role, manager.init["seed"])
        self.status = Status(self.options)
        self.collection = Collection(manager)
        self.order = Order(self.collection)
        self.recorder = Recorder()
        # A plugin's own loop has run the tests.
        self.ran_natively = False
        self._served = False

    def run(self, serve: Loop, plugins: list[object], is_main: bool) -> None:
        """Runs pytest, with `serve` in place of its test loop."""
        self._serve = serve
        own = [self.options, self.final_flush, self.status, self.collection, self.recorder]
        args = self.manager.init["suite"]["args"]
        try:
            code = run_pytest(args, [*own, self, AfterPluginLoop(self), *plugins])
        except Exception as error:
            self.status.errors.append(describe_raised(error))
            code = pytest.ExitCode.INTERNAL_ERROR
        flush_output()
        if self._served:
            self.status.report_failure(self.manager, code, is_main)
        else:
            self.manager.send_text("fatal", "\n".join(self.collection.errors) or self.status.explain(code))

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        """Called after the loops of the project's plugins, and before pytest's."""
        if self._served or self.collection.errors:
            return True
        file_runner = FileRunner(session, self.collection, self.options, self.recorder)
        if self.ran_natively:
            file_runner.adopt_results()
        self._served = True
        self._name_unrun_reporters(session.config)
        self._serve(session, file_runner)
        return True

    def _name_unrun_reporters(self, config: pytest.Config) -> None:
        init = self.manager.init
        known = cast("dict[str, list[str]]", init["suite"]).get("reporters", [])
        for name in [] if init["inPlace"] else report_writers(config, with_guarded=True):
            if name not in known:
                self.manager.send({"type": "notice", "reporter": name, "message": ONLY_IN_HOSTS})


class AfterPluginLoop:
    """If a plugin's own loop runs the whole suite, this then serves the files from its results."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @hooks.innermost
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, None, None]:
        yield
        self._session.ran_natively = True
        self._session.pytest_runtestloop(session)
