"""pytest's hook decorators, with the types that older versions of pluggy lack."""

from __future__ import annotations

from typing import TypeVar

import pytest

Hook = TypeVar("Hook")


def first(hook: Hook) -> Hook:
    return _marked(hook, {"tryfirst": True})


def last(hook: Hook) -> Hook:
    return _marked(hook, {"trylast": True})


def around(hook: Hook) -> Hook:
    return _marked(hook, {"hookwrapper": True})


def outermost(hook: Hook) -> Hook:
    return _marked(hook, {"hookwrapper": True, "tryfirst": True})


def innermost(hook: Hook) -> Hook:
    return _marked(hook, {"hookwrapper": True, "trylast": True})


def _marked(hook: Hook, how: dict[str, bool]) -> Hook:
    pytest.hookimpl(**how)(hook)
    return hook
