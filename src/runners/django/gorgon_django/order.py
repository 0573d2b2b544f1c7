"""Keeps what Django's order means for the data: a TransactionTestCase empties the tables after each test."""

from __future__ import annotations

import unittest
from importlib import import_module

from gorgon_unittest.owners import Test


def flushes(test: Test) -> bool:
    django = import_module("django.test")
    if not isinstance(test, django.TransactionTestCase) or isinstance(test, django.TestCase):
        return False
    method = getattr(test, getattr(test, "_testMethodName"))
    return not any(getattr(each, "__unittest_skip__", False) for each in (test, method))


def stages_of(tests: list[Test], reorder_by: tuple[type, ...]) -> list[int]:
    """Each of Django's groups is a stage, and so is each module's run of tests that flush."""
    kinds = (*reorder_by, object)
    stages: list[int] = []
    before: object = None
    for test in tests:
        group = next(at for at, kind in enumerate(kinds) if isinstance(test, kind))
        # Load errors come first, and may as well run with the first group.
        is_unloaded = type(test).__module__ == unittest.loader.__name__ and not any(stages[-1:])
        key = (0 if is_unloaded else group, flushes(test) and type(test).__module__)
        stages.append(stages[-1] + (key != before) if stages else 0)
        before = key
    return stages


class Flushes:
    """Gives a test the empty tables that it would find after a test that has run in another worker."""

    def __init__(self, job: list[Test]) -> None:
        self._places = {id(test): place for place, test in enumerate(job)}
        self._flushing = [test for test in job if flushes(test)]
        self._flushed: set[str] = set()

    def before(self, tests: list[Test]) -> None:
        start = self._places[id(tests[0])]
        earlier = [test for test in self._flushing if self._places[id(test)] < start]
        for test in reversed(earlier):
            # With `available_apps`, only some tables are emptied.
            if getattr(test, "available_apps") is None and not aliases_of(test) <= self._flushed:
                self._flush(test)
        for test in filter(flushes, tests):
            self._flushed |= aliases_of(test)

    def _flush(self, test: Test) -> None:
        # Before its class is set up, a test's `databases` may still be "__all__".
        declared = aliases_of(test)
        kind, own = type(test), getattr(type(test), "databases")
        setattr(kind, "databases", declared)
        try:
            getattr(test, "_fixture_teardown")()
        finally:
            setattr(kind, "databases", own)
        self._flushed |= declared


def aliases_of(test: Test) -> frozenset[str]:
    aliases = getattr(test, "databases")
    return frozenset(import_module("django.db").connections if aliases == "__all__" else aliases)
