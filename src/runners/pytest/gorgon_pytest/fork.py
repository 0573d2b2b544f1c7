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

from . import temporary
from .ending import Ending, flush_output
from .files import Files
from .link import Link
from .project_code import added_to, file_of, implementations, is_project_file
from .project_code import knows_workers, may_fail_the_run, source_of
from .relay import Relay
from .results import describe_raised
from .session import Session
from .worker import Handover

Handler = Callable[[], object]

LATE_ERRORS = {"unraisableexception": "collect_unraisable", "threadexception": "collect_thread_exception"}


class Fork:
    def __init__(self, host: Session, session: pytest.Session, exit_handlers: list[Handler]) -> None:
        """What only tears down is left to the host, which did the setting up."""
        self._host = host
        self._session = session
        self._exit_handlers = [handler for handler in exit_handlers if judges_here(handler)]
        self._clean_ups: list[Handler] = []

    def serve(self, link: Link, files: Files, handover: Handover) -> NoReturn:
        code = 1
        try:
            self._work(link, files, handover)
            # What the interpreter does as it ends.
            getattr(threading, "_shutdown")()
            atexit._run_exitfuncs()
            code = 0
        except BaseException:
            traceback.print_exc()
        finally:
            flush_output()
            os._exit(code)

    def _work(self, link: Link, files: Files, handover: Handover) -> None:
        config = self._session.config
        self._disown()
        handover.identity.take_on(config)
        temporary.move_to(config, handover.folder)
        config.pluginmanager.register(self._host.listener)
        ending, relay = Ending(link), Relay(handover.relay)
        files.serve(link, ending, handover.runs, None if self._host.ran_natively else relay)
        try:
            code = self._finish()
        except pytest.exit.Exception as error:
            self._host.status.errors.append(str(error))
            code = error.returncode or pytest.ExitCode.OK
        except (Exception, pytest.fail.Exception) as error:
            self._host.status.errors.append(describe_raised(error))
            code = pytest.ExitCode.INTERNAL_ERROR
        flush_output()
        self._host.status.judge(link, code, is_main=False)
        relay.send_output(handover.identity.output)
        ending.begin()

    def _disown(self) -> None:
        # The collector would write to every page of the host's, and so copy it.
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
            self._host.last_words.watch()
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
        """With the plugins that may judge what this worker's tests left behind, or that expect workers."""
        config = self._session.config
        # These judge by the reports, and only the host has them all.
        counting = [each.plugin for each in added_to(config, "pytest_runtest_logreport")]
        wanted: list[object] = [self._host.status]
        for each in added_to(config, hook):
            counts = each.plugin in counting or ".stats" in source_of(each.function)
            counts &= is_project_file(file_of(each.function))
            if knows_workers(each.function) or (not counts and may_fail_the_run(each.function)):
                wanted.append(each.plugin)
        others = [each.plugin for each in implementations(config, hook) if each.plugin not in wanted]
        config.pluginmanager.subset_hook_caller(hook, others)(**arguments)


def judges_here(handler: Handler) -> bool:
    return is_project_file(file_of(getattr(handler, "func", handler))) and may_fail_the_run(handler)
