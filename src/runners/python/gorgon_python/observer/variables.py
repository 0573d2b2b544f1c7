"""Watches `os.environ` and `os.environb`, whose other methods all go through these."""

from __future__ import annotations

import os
from functools import wraps

from .callers import find_caller
from .real import Real
from .trace import Trace

# `mock.patch.dict` copies the variables only to put them back. wsgiref, which Django imports, copies them
# for its servers, so services.py notes them when one starts.
COPIERS = {"_patch_dict", "_unpatch_dict", "read_environ"}


def watch_variables(trace: Trace) -> None:
    def note(kind: str, name: str) -> None:
        if (kind, name) in trace.known:
            return
        caller = find_caller()
        # Gorgon copies the variables for a worker, which is observed too. What it asks of the standard
        # library, such as to run a command, may read them for the project.
        is_own = caller.is_gorgon and {"os", "collections.abc", "_collections_abc"} >= {*caller.modules[:-1]}
        if not is_own and COPIERS.isdisjoint(caller.functions):
            trace.write(kind, name)

    def note_one(name: object) -> None:
        if isinstance(name, (str, bytes)):
            note("variable", Real.fsdecode(name))

    def note_all() -> None:
        note("variables", "")

    def wrap(method: str, before: object) -> None:
        original = getattr(type(os.environ), method)

        @wraps(original)
        def wrapper(environ: object, *args: object) -> object:
            __tracebackhide__ = True
            trace.guard(before, *args)
            return original(environ, *args)

        setattr(type(os.environ), method, wrapper)

    wrap("__getitem__", note_one)
    wrap("__delitem__", note_one)
    for method in ("__iter__", "__len__", "__repr__"):
        wrap(method, note_all)
