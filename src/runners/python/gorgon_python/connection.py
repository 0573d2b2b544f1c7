"""A host's or worker's socket to its manager. src/protocol/worker.ts defines the messages."""

from __future__ import annotations

# Bound by name, since a test may patch these modules while its result is being sent.
from json import dumps, loads
from os import fsdecode, getpid
from select import select
from socket import AF_UNIX, SOCK_STREAM, socket
from typing import Mapping, NamedTuple, TypedDict, cast

# As failureChars in src/protocol/limits.ts.
FAILURE_CHARS = 32 * 1024


class Suite(TypedDict):
    name: str
    cwd: str
    args: list[str]
    data: dict[str, object]


class Init(TypedDict):
    root: str
    suite: Suite
    slots: int
    fileList: str
    solo: bool
    seed: int
    scratch: str
    coverageFolder: str
    # Absent unless the suite has reporters.
    resultsFile: str
    inPlace: bool


class SpawnRequest(TypedDict):
    type: str
    token: str
    workerId: int
    env: dict[str, str]
    log: str


class FileToRun(NamedTuple):
    file: str
    # The positions of the tests to run, for a part of a split file.
    part: slice | None


class Connection:
    def __init__(self, path: str, token: str) -> None:
        self.path = path
        self._pid = getpid()
        self._socket = socket(AF_UNIX, SOCK_STREAM)
        # A conftest file may have set a default timeout.
        self._socket.settimeout(None)
        self._socket.connect(path)
        self._unread = b""
        self.send({"type": "hello", "token": token, "pid": self._pid})
        self.init = cast(Init, loads(self._read_line()))

    def send(self, message: Mapping[str, object]) -> None:
        # A process that a test forked may run on through the framework. Its results are not the worker's.
        if getpid() == self._pid:
            self._socket.sendall(f"{dumps(message)}\n".encode())

    def send_text(self, kind: str, message: str, with_output: bool = False) -> None:
        self.send({"type": kind, "message": clip(message), "withOutput": with_output})

    def listed_files(self) -> list[str]:
        """The job's files, in the framework's order."""
        with open(self.init["fileList"], "rb") as listed:
            return [fsdecode(file) for file in listed.read().split(b"\0")[:-1]]

    def close(self) -> None:
        self._socket.close()

    def next_spawn(self, timeout_seconds: float) -> SpawnRequest | None:
        """A host's next request, or None if none comes in time. A manager that is gone counts as `stop`."""
        if b"\n" not in self._unread and not select([self._socket], [], [], timeout_seconds)[0]:
            return None
        return cast(SpawnRequest, loads(self._read_line() or b'{"type":"stop"}'))

    def _read_line(self) -> bytes:
        chunks = [self._unread]
        while b"\n" not in chunks[-1]:
            chunks.append(self._socket.recv(1 << 16))
            if not chunks[-1]:
                return b""
        line, _, self._unread = b"".join(chunks).partition(b"\n")
        return line

    def next_file(self) -> FileToRun | None:
        """A worker's next file, or None when the manager says stop or is gone."""
        line = self._read_line() if getpid() == self._pid else b""
        request = loads(line) if line else {}
        if request.get("type") != "run":
            return None
        self.send({"type": "begun"})
        part = request.get("part")
        return FileToRun(request["file"], part and slice(part["from"], part.get("to")))


def clip(text: str) -> str:
    if len(text) <= FAILURE_CHARS:
        return text
    half = (FAILURE_CHARS - 64) // 2
    return f"{text[:half]}\n[… {len(text) - 2 * half:,} characters cut by Gorgon …]\n{text[-half:]}"
