"""Watches the suite load, for what a forked worker could not inherit."""

from __future__ import annotations

import atexit
import os
import random
import sys
import tempfile
import threading
from functools import partial, wraps
from typing import Callable, Protocol, cast

from .descriptors import is_connection, open_descriptors
from .project_code import is_project_file, project_is_calling

WORKER_VARIABLES = {"PYTEST_XDIST_WORKER", "GORGON_WORKER_ID", "TEST_ENV_NUMBER"}


class Function(Protocol):
    def __call__(self, *args: object, **keywords: object) -> object:
        """Takes any arguments."""


class ForkSafety:
    def __init__(self) -> None:
        self.exit_handlers: list[Callable[[], object]] = []
        self.seeded_random = False
        self._reasons: list[str] = []
        self._threads: list[object] = []
        self._undo: list[Callable[[], None]] = []
        self._descriptors = open_descriptors()
        self._watching = True
        self._spy(type(os.environ), "__getitem__", self._note_variable)
        self._spy(threading.Thread, "start", self._note_thread)
        self._spy(tempfile, "mkdtemp", self._note_folder)
        self._spy(atexit, "register", self._note_exit_handler)
        self._spy(random, "seed", self._note_seed)

    def why_unsafe(self) -> str | None:
        """
        Says why workers cannot be forks, as the end of "because loading it …". Call it once, after loading.
        """
        self._watching = False
        for undo in self._undo:
            undo()
        if any(thread in self._threads for thread in threading.enumerate()):
            self._reasons.append("starts a thread")
        for descriptor, status in open_descriptors().items():
            # A framework may copy the descriptors of the process's log.
            is_known = any(os.path.samestat(known, status) for known in self._descriptors.values())
            if not is_known and is_connection(descriptor, status):
                self._reasons.append("opens a connection or a database")
        return next(iter(self._reasons), None)

    def _spy(self, owner: object, name: str, note: object) -> None:
        original = getattr(owner, name)

        @wraps(original)
        def spy(*args: object, **keywords: object) -> object:
            if self._watching:
                cast(Function, note)(*args, **keywords)
            return original(*args, **keywords)

        def undo() -> None:
            # The project may have put its own in that place.
            if getattr(owner, name) is spy:
                setattr(owner, name, original)

        setattr(owner, name, spy)
        self._undo.append(undo)

    def _note_variable(self, environ: object, name: str) -> None:
        if name in WORKER_VARIABLES and project_is_calling():
            self._reasons.append(f"reads {name}")

    def _note_thread(self, thread: object) -> None:
        if project_is_calling():
            self._threads.append(thread)

    def _note_folder(self, *args: object, **keywords: object) -> None:
        frame = sys._getframe(2)
        while frame.f_back and frame.f_globals.get("__name__") == "tempfile":
            frame = frame.f_back
        if is_project_file(frame.f_code.co_filename):
            self._reasons.append("makes a temporary folder")

    def _note_exit_handler(self, handler: Function, /, *args: object, **keywords: object) -> None:
        self.exit_handlers.append(partial(handler, *args, **keywords))

    def _note_seed(self, *args: object, **keywords: object) -> None:
        self.seeded_random |= project_is_calling()
