"""This process's file of facts."""

from __future__ import annotations

import os
import sys
from json.encoder import py_encode_basestring_ascii as quoted
from typing import cast

from .real import Real
from .wrappers import Function

RUNTIME = f"python {sys.version.split()[0]}"


class Trace:
    def __init__(self, folder: str) -> None:
        self._folder = folder
        self.known: set[tuple[str, str]] = set()
        self._begin()
        os.register_at_fork(after_in_child=self._begin)

    def _begin(self) -> None:
        """A fork does not repeat its parent's facts, which hold for the whole suite."""
        self._file = f"{self._folder}/python-{Real.getpid()}-{Real.urandom(4).hex()}.jsonl"
        self._unwritten = [line_of("observed", RUNTIME)]
        self._flush()

    def write(self, kind: str, name: str) -> None:
        if (kind, name) in self.known:
            return
        self.known.add((kind, name))
        if name.isascii() or not any("\ud800" <= char <= "\udfff" for char in name):
            self._unwritten.append(line_of(kind, name))
            self._flush()
        else:
            self.write("opaque", "uses a name that is not UTF-8")

    def guard(self, note: object, *args: object, **keywords: object) -> None:
        """Calls `note`. No error of the observer's may reach the code that it observes."""
        try:
            cast(Function, note)(*args, **keywords)
        except Exception:
            self._unwritten.append('["opaque","makes a call that Gorgon cannot follow"]\n')
        if self._unwritten:
            self._flush()

    def _flush(self) -> None:
        """Keeps no descriptor open, since tests close and count them."""
        lines, self._unwritten = self._unwritten, []
        try:
            descriptor = Real.open(self._file, Real.APPEND, 0o666)
            try:
                Real.write(descriptor, "".join(lines).encode())
            finally:
                Real.close(descriptor)
        except (OSError, RecursionError):
            # A test may have used up the descriptors or the stack. The next call tries again.
            self._unwritten += lines


def line_of(kind: str, name: str) -> str:
    return f'["{kind}",{quoted(name)}]\n'
