"""Python waits for every thread before it exits, so one that a test left running would hang the worker."""

from __future__ import annotations

import atexit
import os
import threading

from .link import Link

PATIENCE_SECONDS = 3


class Ending:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._origins: dict[threading.Thread, str] = {}
        self._stopped = False
        # The first to be registered runs last, after the project's own handlers.
        atexit.register(self._say_closed)

    def note_threads(self, origin: str) -> None:
        self._origins = {
            thread: self._origins.get(thread, origin)
            for thread in threading.enumerate()
            if not thread.daemon and thread is not threading.main_thread()
        }

    def begin(self) -> None:
        self._stopped = True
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
            self._say_closed()
            os._exit(0)

    def _say_closed(self) -> None:
        if self._stopped:
            self._link.send({"type": "closed"})
