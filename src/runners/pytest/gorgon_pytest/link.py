"""The worker's end of src/protocol/worker.ts."""

from __future__ import annotations

import socket

# Bound by name, since a test may patch these modules while its result is being sent.
from json import dumps, loads
from os import getpid
from typing import Mapping, NamedTuple, TypedDict, cast

# As failureChars in src/protocol/limits.ts.
FAILURE_CHARS = 32 * 1024


class Suite(TypedDict):
    name: str
    args: list[str]


class Init(TypedDict):
    suite: Suite
    slots: int
    workerId: int
    scratch: str
    coverageFolder: str


class Order(NamedTuple):
    file: str
    # The positions of the tests to run, for a part of a split file.
    part: slice | None


class Link:
    def __init__(self, path: str, token: str) -> None:
        self._pid = getpid()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        self._socket.connect(path)
        self._lines = self._socket.makefile("rb")
        self.send({"type": "hello", "token": token, "pid": self._pid})
        self.init = cast(Init, loads(self._lines.readline()))

    def send(self, message: Mapping[str, object]) -> None:
        # A process that a test forked may run on through pytest. Its results are not the worker's.
        if getpid() == self._pid:
            self._socket.sendall(f"{dumps(message)}\n".encode())

    def tell(self, kind: str, message: str) -> None:
        self.send({"type": kind, "message": clip(message)})

    def next_file(self) -> Order | None:
        """None when the manager says stop, or is gone."""
        line = self._lines.readline() if getpid() == self._pid else b""
        order = loads(line) if line else {}
        if order.get("type") != "run":
            return None
        self.send({"type": "begun"})
        part = order.get("part")
        return Order(order["file"], part and slice(part["from"], part.get("to")))


def clip(text: str) -> str:
    if len(text) <= FAILURE_CHARS:
        return text
    half = (FAILURE_CHARS - 64) // 2
    return f"{text[:half]}\n[… {len(text) - 2 * half:,} characters cut by Gorgon …]\n{text[-half:]}"
