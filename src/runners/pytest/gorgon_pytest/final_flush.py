"""
Saves the last output of a process that is killed.

pytest captures output in unnamed files, which would be lost with the process. So a watcher process holds them
open, and copies their end to the log when the process has ended.
"""

from __future__ import annotations

import os
import signal

from gorgon_python.descriptors import fork

from . import hooks

TAIL_BYTES = 16 * 1024


class FinalFlush:
    def __init__(self) -> None:
        self._log = os.dup(2)
        self._held: int | None = None
        # Where the process's own output goes.
        self.log = os.fstat(2)

    @hooks.first
    def pytest_load_initial_conftests(self) -> None:
        """Capturing has begun by now, and no code of the project has run."""
        self.watch()

    def forget(self) -> None:
        """Call it in a fork, which must not keep its parent's watcher waiting."""
        if self._held is not None:
            os.close(self._held)

    def watch(self) -> None:
        if os.path.sameopenfile(1, self._log):
            return
        worker_ended, held_by_worker = os.pipe()
        self._held = held_by_worker
        child = fork()
        if child == 0:
            try:
                # Forked twice, so that a test which waits for its children does not find this one.
                if os.fork() == 0:
                    os.close(held_by_worker)
                    self._watch(worker_ended)
            finally:
                os._exit(0)
        os.close(worker_ended)
        os.waitpid(child, 0)

    def _watch(self, worker_ended: int) -> None:
        """
        The watcher holds the worker's socket too, so the manager reads the log only after this has ended.
        """
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.read(worker_ended, 1)
        for captured in (1, 2):
            start = max(0, os.fstat(captured).st_size - TAIL_BYTES)
            os.write(self._log, os.pread(captured, TAIL_BYTES, start))
