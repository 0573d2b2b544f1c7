"""Adds pytest's own reason why a worker cannot be a fork."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from gorgon_python.fork_safety import ForkSafety
from gorgon_python.project_code import is_project_file

from .identity import answer_workerinput

# Matches code that uses the worker's id, and not code that only checks whether it is in a worker.
READS_WORKERINPUT = re.compile(rb"workerinput(\[|\.get\b)|worker_?id")


class PytestForkSafety(ForkSafety):
    def __init__(self) -> None:
        super().__init__()
        answer_workerinput(self._note_workerinput)

    def _note_workerinput(self, file: str) -> None:
        if self._watching and is_project_file(file):
            # With no source to read, the access is taken for the common case: a check for being a worker.
            with suppress(OSError):
                if READS_WORKERINPUT.search(Path(file).read_bytes()):
                    self._reasons.append("reads config.workerinput")
