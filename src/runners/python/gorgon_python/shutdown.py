"""Ends a host or worker. Python waits for every thread at exit, so one that a test left would hang it."""

from __future__ import annotations

import atexit
import os
import signal
import sys
import threading
from typing import Callable

from .connection import Connection

TIMEOUT_SECONDS = 3


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()


def before_termination(clean_up: Callable[[], None]) -> None:
    """Cleans up when SIGTERM ends this process. Its forks, and a handler of the project's, are left alone."""
    def handle(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_IGN)
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)

    def forget() -> None:
        if signal.getsignal(signal.SIGTERM) is handle:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, handle)
        os.register_at_fork(after_in_child=forget)


class Shutdown:
    def __init__(self, manager: Connection) -> None:
        self._manager = manager
        self._origins: dict[threading.Thread, str] = {}

    def note_threads(self, origin: str) -> None:
        self._origins = {
            thread: self._origins.get(thread, origin)
            for thread in threading.enumerate()
            if not thread.daemon and thread is not threading.main_thread()
        }

    def begin(self) -> None:
        """Sends `closed`. The interpreter then exits as usual, and the manager checks its exit status."""
        flush_output()
        self._manager.send({"type": "closed"})
        self.note_threads("A fixture's teardown")
        if self._origins:
            timer = threading.Timer(TIMEOUT_SECONDS, self._leave_threads)
            timer.daemon = True
            timer.start()

    def _leave_threads(self) -> None:
        origins = sorted({origin for thread, origin in self._origins.items() if thread.is_alive()})
        for origin in origins:
            message = f"{origin} left a thread running, which would keep Python from ending."
            self._manager.send_text("notice", message)
        if origins:
            atexit._run_exitfuncs()
            flush_output()
            os._exit(0)
