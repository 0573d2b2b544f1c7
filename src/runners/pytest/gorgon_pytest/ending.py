"""Python waits for every thread before it exits, so one that a test left running would hang the worker."""

from __future__ import annotations

import atexit
import os
import sys
import threading

from .link import Link

PATIENCE_SECONDS = 3


def flush_output() -> None:
    for stream in (sys.stdout, sys.stderr, sys.__stdout__, sys.__stderr__):
        if stream and not stream.closed:
            stream.flush()


class Ending:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._origins: dict[threading.Thread, str] = {}

    def note_threads(self, origin: str) -> None:
        self._origins = {
            thread: self._origins.get(thread, origin)
            for thread in threading.enumerate()
            if not thread.daemon and thread is not threading.main_thread()
        }

    def begin(self) -> None:
        """The interpreter's own end follows, and its exit status counts."""
        flush_output()
        self._link.send({"type": "closed"})
        self.note_threads("A fixture's teardown")
        if self._origins:
            timer = threading.Timer(PATIENCE_SECONDS, self._leave_threads)
            timer.daemon = True
            timer.start()

    def _leave_threads(self) -> None:
        origins = sorted({origin for thread, origin in self._origins.items() if thread.is_alive()})
        for origin in origins:
            self._link.tell("notice", f"{origin} left a thread running, which would keep pytest from ending.")
        if origins:
            atexit._run_exitfuncs()
            flush_output()
            os._exit(0)
