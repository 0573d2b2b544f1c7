"""
Writes down what a host or worker uses, for the result cache. src/protocol/trace.ts defines the facts.

Test files share these processes, so no fact has an owner. files.py, imports.py, variables.py and services.py
each watch one kind of use, with an audit hook where Python has an event and a wrapper where it has none.
"""

from __future__ import annotations

import os
import sys

from .files import Files
from .imports import watch_imports
from .paths import Paths
from .services import Services
from .trace import Trace
from .variables import watch_variables


def observe(folder: str, manager_socket: str) -> None:
    """Call it before anything of the project is read."""
    trace = Trace(folder)
    paths = Paths(trace, own_folders=[folder, os.path.dirname(manager_socket)])
    handlers = {**Files(trace, paths).watch(), **Services(trace, paths, manager_socket).watch()}
    watch_imports(trace, paths)
    watch_variables(trace)

    def hook(event: str, args: tuple[object, ...]) -> None:
        if event in handlers:
            trace.guard(handlers[event], *args)

    sys.addaudithook(hook)
