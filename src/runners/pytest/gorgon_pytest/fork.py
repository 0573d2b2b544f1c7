"""A worker that is a fork of the loaded host. It never returns into the host's session."""

from __future__ import annotations

import gc
import os
import sys
from typing import Callable, NoReturn

import pytest

from gorgon_python.connection import Connection
from gorgon_python.fork_safety import ForkSafety
from gorgon_python.forks import work_and_exit
from gorgon_python.project_code import may_fail_the_run
from gorgon_python.shutdown import Shutdown, flush_output

from .file_runner import FileRunner
from .forwarding import ReportWriter
from .identity import use_temp_folder
from .plugin_code import added_to, counts_reports, implementations, knows_workers
from .results import describe_raised
from .session import Session
from .worker import HostData

LATE_ERRORS = {"unraisableexception": "collect_unraisable", "threadexception": "collect_thread_exception"}


class Fork:
    def __init__(self, host: Session, session: pytest.Session, safety: ForkSafety) -> None:
        self._host = host
        self._session = session
        self._safety = safety
        self._clean_ups: list[Callable[[], object]] = []

    def serve(self, manager: Connection, file_runner: FileRunner, host_data: HostData) -> NoReturn:
        work_and_exit(lambda: self._work(manager, file_runner, host_data), self._safety)

    def _work(self, manager: Connection, file_runner: FileRunner, host_data: HostData) -> None:
        config = self._session.config
        self._drop_host_cleanups()
        host_data.identity.apply_to(config)
        use_temp_folder(config, host_data.folder)
        config.pluginmanager.register(self._host.recorder)
        shutdown, writer = Shutdown(manager), ReportWriter(host_data.report_file)
        file_runner.serve(manager, shutdown, host_data.runs, None if self._host.ran_natively else writer)
        try:
            code = self._finish()
        except pytest.exit.Exception as error:
            self._host.status.errors.append(str(error))
            code = error.returncode or pytest.ExitCode.OK
        except (Exception, pytest.fail.Exception) as error:
            self._host.status.errors.append(describe_raised(error))
            code = pytest.ExitCode.INTERNAL_ERROR
        flush_output()
        self._host.status.report_failure(manager, code, is_main=False)
        writer.send_output(host_data.identity.output)
        shutdown.begin()

    def _drop_host_cleanups(self) -> None:
        vars(self._session.config)["add_cleanup"] = self._clean_ups.append
        capture = self._session.config.pluginmanager.get_plugin("capturemanager")
        if capture:
            capture.resume_global_capture()
            self._host.final_flush.watch()
            capture.suspend_global_capture(in_=True)

    def _finish(self) -> int:
        session, config = self._session, self._session.config
        os.chdir(session.startpath)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED if session.testsfailed else pytest.ExitCode.OK
        self._call("pytest_sessionfinish", session=session, exitstatus=session.exitstatus)
        self._call("pytest_unconfigure", config=config)
        while self._clean_ups:
            self._clean_ups.pop()()
        # Since pytest 8.4, a session ends with a last look for errors that no test was there to get.
        gc.collect()
        for module, name in LATE_ERRORS.items():
            collect = getattr(sys.modules.get(f"_pytest.{module}"), name, None)
            if collect and config.pluginmanager.has_plugin(module):
                collect(config)
        return session.exitstatus

    def _call(self, hook: str, **arguments: object) -> None:
        """
        Calls a hook only on the plugins that expect workers, or may fail the run for what tests left here.
        """
        config = self._session.config
        wanted: list[object] = [self._host.status]
        for each in added_to(config, hook):
            # Only the host has all the reports.
            counts = counts_reports(config, each)
            if knows_workers(each.function) or (not counts and may_fail_the_run(each.function)):
                wanted.append(each.plugin)
        others = [each.plugin for each in implementations(config, hook) if each.plugin not in wanted]
        config.pluginmanager.subset_hook_caller(hook, others)(**arguments)
