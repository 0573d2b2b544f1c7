"""Forwards a worker's reports: to its host's hooks, through a file that only grows, and to replay.py."""

from __future__ import annotations

import os
import struct
import warnings

# Bound by name, since a test may patch these modules while its reports are being sent.
from json import dumps as to_json
from os import getpid, write
from pathlib import Path
from pickle import dumps, loads
from typing import NamedTuple, cast

import pytest

from .identity import Identity

LENGTH = struct.Struct("!Q")


class Recording(NamedTuple):
    """The reports and warnings of one test."""

    reports: list[pytest.TestReport]
    warnings: list[warnings.WarningMessage]


class ReportWriter:
    def __init__(self, path: str) -> None:
        self._pid = getpid()
        self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)

    def send_test(self, item: pytest.Item, recording: Recording) -> None:
        serialize = item.config.hook.pytest_report_to_serializable
        reports = [serialize(config=item.config, report=report) for report in recording.reports]
        warned = [(each.message, each.category, each.filename, each.lineno) for each in recording.warnings]
        try:
            self._send("test", (item.nodeid, item.location, reports, warned))
        except Exception:
            # A plugin or a test has attached what pickle cannot carry.
            warned = [(str(text), UserWarning, file, line) for text, _, file, line in warned]
            self._send("test", (item.nodeid, item.location, [plain(each) for each in reports], warned))

    def send_output(self, output: dict[str, object]) -> None:
        self._send("output", plain(output))

    def _send(self, kind: str, value: object) -> None:
        data = dumps((kind, value))
        if kind == "test" and cast("tuple[object, ...]", value)[-1]:
            # A warning's class may not take the arguments that pickle gives it.
            loads(data)
        if getpid() == self._pid:
            write(self._descriptor, LENGTH.pack(len(data)) + data)


def save_reports(
    path: str, config: pytest.Config, reports: list[pytest.TestReport | pytest.CollectReport]
) -> None:
    serialize = config.hook.pytest_report_to_serializable
    data = [plain(serialize(config=config, report=report)) for report in reports]
    Path(path).write_bytes(to_json(data, default=repr, skipkeys=True).encode())


def plain(value: object) -> object:
    if isinstance(value, dict):
        return {plain(key): plain(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    return value if value is None or type(value) in (str, bytes, int, float, bool) else repr(value)


class ReportReader:
    def __init__(self, path: str, config: pytest.Config, identity: Identity) -> None:
        self._file = open(path, "w+b", buffering=0)
        self._config = config
        self._identity = identity
        self._unread = b""

    def catch_up(self) -> None:
        data, start = self._unread + self._file.read(), 0
        while len(data) - start >= LENGTH.size:
            begin = start + LENGTH.size
            end = begin + LENGTH.unpack_from(data, start)[0]
            if end > len(data):
                break
            kind, value = loads(data[begin:end])
            start = end
            if kind == "output":
                self._identity.output.update(value)
            else:
                self._replay(*value)
        self._unread = data[start:]

    def close(self) -> None:
        self._file.close()

    def _replay(
        self,
        nodeid: str,
        location: object,
        reports: list[object],
        warned: list[tuple[Warning, type[Warning], str, int]],
    ) -> None:
        hook = self._config.hook
        hook.pytest_runtest_logstart(nodeid=nodeid, location=location)
        for data in reports:
            report = hook.pytest_report_from_serializable(config=self._config, data=data)
            hook.pytest_runtest_logreport(report=report)
        hook.pytest_runtest_logfinish(nodeid=nodeid, location=location)
        for fields in warned:
            message = warnings.WarningMessage(*fields)
            arguments = {"warning_message": message, "when": "runtest", "nodeid": nodeid, "location": None}
            hook.pytest_warning_recorded.call_historic(kwargs=arguments)
