"""A worker that is a fork of the loaded host. It never returns into the host's session."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import threading
import traceback
import weakref
from typing import Callable, NoReturn

import pytest

from .connection import Connection
from .file_runner import FileRunner
from .forwarding import ReportWriter
from .identity import use_temp_folder
from .project_code import added_to, file_of, implementations, is_project_file
from .project_code import knows_workers, may_fail_the_run, source_of
from .results import describe_raised
from .session import Session
from .shutdown import Shutdown, flush_output
from .worker import HostData

Handler = Callable[[], object]

LATE_ERRORS = {"unraisableexception": "collect_unraisable", "threadexception": "collect_thread_exception"}


class Fork:
    def __init__(self, host: Session, session: pytest.Session, exit_handlers: list[Handler]) -> None:
        """Exit handlers that only tear down are left to the host, which did the setting up."""
        self._host = host
        self._session = session
        self._exit_handlers = [handler for handler in exit_handlers if must_run_in_worker(handler)]
        self._clean_ups: list[Handler] = []

    def serve(self, manager: Connection, file_runner: FileRunner, host_data: HostData) -> NoReturn:
        code = 1
        try:
            self._work(manager, file_runner, host_data)
            # What the interpreter does as it ends.
            getattr(threading, "_shutdown")()
            atexit._run_exitfuncs()
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            flush_output()
            os._exit(code)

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
        # The garbage collector would write to every memory page shared with the host, and so copy it.
        gc.freeze()
        atexit._clear()
        for handler in self._exit_handlers:
            atexit.register(handler)
        for finalizer in list(getattr(weakref.finalize, "_registry")):
            finalizer.atexit = False
        setattr(weakref.finalize, "_registered_with_atexit", False)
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
        # These plugins decide by the test reports, and only the host has them all.
        counting = [each.plugin for each in added_to(config, "pytest_runtest_logreport")]
        wanted: list[object] = [self._host.status]
        for each in added_to(config, hook):
            counts = each.plugin in counting or ".stats" in source_of(each.function)
            counts &= is_project_file(file_of(each.function))
            if knows_workers(each.function) or (not counts and may_fail_the_run(each.function)):
                wanted.append(each.plugin)
        others = [each.plugin for each in implementations(config, hook) if each.plugin not in wanted]
        config.pluginmanager.subset_hook_caller(hook, others)(**arguments)


def must_run_in_worker(handler: Handler) -> bool:
    return is_project_file(file_of(getattr(handler, "func", handler))) and may_fail_the_run(handler)
