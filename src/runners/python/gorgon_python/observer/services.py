"""Watches for processes, sockets, databases and native calls, whose inputs cannot be seen."""

from __future__ import annotations

import os
from functools import partial
from importlib import import_module
from socket import socket
from weakref import WeakSet

from .callers import find_caller
from .paths import Paths
from .real import Real
from .trace import Trace
from .wrappers import wrap

STARTS = ("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.forkpty")
# They start programs only to describe the machine or the commit.
DESCRIBERS = {"platform", "pytest_benchmark.utils"}
LOOPBACK = {"", "localhost", "127.0.0.1", "0.0.0.0", "::1", "::"}


class Services:
    def __init__(self, trace: Trace, paths: Paths, manager_socket: str) -> None:
        self._trace = trace
        self._paths = paths
        self._manager_socket = manager_socket
        self._bound: WeakSet[socket] = WeakSet()

    def watch(self) -> dict[str, object]:
        """Returns a handler for each audit event."""
        # multiprocessing starts its processes by this, with no event.
        wrap(import_module("_posixsubprocess"), "fork_exec", partial(self._trace.guard, self._start))
        return {
            **dict.fromkeys(STARTS, self._start),
            **dict.fromkeys(("os.fork", "os.exec"), self._fork),
            **dict.fromkeys(("socket.connect", "socket.sendto", "socket.sendmsg"), self._connect),
            **dict.fromkeys(("ctypes.dlsym", "ctypes.dlsym/handle", "sqlite3.load_extension"), self._call),
            "ctypes.dlopen": self._open_library,
            "cpython.PyInterpreterState_New": lambda: self._trace.write("opaque", "starts an interpreter"),
            "socket.bind": self._bind,
            "sqlite3.connect": self._open_database,
        }

    def _start(self, *_: object) -> None:
        if DESCRIBERS.isdisjoint(find_caller().modules):
            self._trace.write("opaque", "starts a process")

    def _fork(self, *_: object) -> None:
        caller = find_caller()
        if not caller.is_gorgon or {*caller.modules[:-1]} - {os.__name__}:
            self._start()

    def _call(self, *_: object) -> None:
        self._trace.write("opaque", "loads a native library")

    def _open_library(self, name: object) -> None:
        # Importing ctypes opens the interpreter itself, which has no name.
        if name:
            self._call()

    def _bind(self, bound: object, address: object) -> None:
        if isinstance(bound, socket):
            self._bound.add(bound)
        # Its requests carry a copy of the variables.
        if "wsgiref.simple_server" in find_caller().modules:
            self._trace.write("variables", "")

    def _connect(self, _: object, address: object) -> None:
        if address is None or address == self._manager_socket:
            return
        own = [each.getsockname() for each in list(self._bound) if each.fileno() >= 0]
        if not any(reaches(address, name) for name in own):
            self._trace.write("opaque", "connects to a service")

    def _open_database(self, database: str | bytes) -> None:
        name = Real.fsdecode(database)
        file, _, options = name[len("file:"):].partition("?") if name.startswith("file:") else (name, "", "")
        path = self._paths.absolute(file)
        if path and file != ":memory:" and "mode=memory" not in options and self._paths.is_input(path):
            self._trace.write("opaque", "opens a SQLite file")


def reaches(address: object, bound: object) -> bool:
    if isinstance(address, tuple) and isinstance(bound, tuple):
        return address[1] == bound[1] and (address[0] == bound[0] or {address[0], bound[0]} <= LOOPBACK)
    return address == bound
