"""What can be told of a hook or handler from its source, without calling it."""

from __future__ import annotations

import ast
import inspect
import os
import re
import sys
import textwrap
from functools import lru_cache
from typing import cast

OWN_FOLDER = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
STANDARD_LIBRARY = os.path.dirname(os.__file__)
FAILS_THE_RUN = re.compile(r"\.exitstatus\b|\.testsfailed *\+?=|exit\(|\b(fail|abort|raise|assert)\b")


def own_command(*args: str) -> list[str]:
    return [sys.executable, os.path.join(OWN_FOLDER, "python", "main.py"), *args]


def is_project_file(path: str) -> bool:
    if path.startswith(("<", STANDARD_LIBRARY, OWN_FOLDER)):
        return False
    return {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def file_of(function: object) -> str:
    return str(getattr(getattr(function, "__code__", None), "co_filename", "<unknown>"))


def project_is_calling() -> bool:
    frame = inspect.currentframe()
    while frame and not is_project_file(frame.f_code.co_filename):
        frame = frame.f_back
    return frame is not None


@lru_cache(maxsize=None)
def _source(code: object) -> str:
    try:
        return textwrap.dedent(inspect.getsource(cast(type, code)))
    except (OSError, TypeError):
        # Built-in and generated code has no source. Such a hook is left to the host, which calls them all.
        return ""


def source_of(function: object, depth: int = 3) -> str:
    """A function's source, with that of the project's functions and classes that it names."""
    function = getattr(function, "func", function)
    code = getattr(function, "__code__", None)
    if code is None:
        return ""
    scope = {"self": getattr(function, "__self__", None), **getattr(function, "__globals__", {})}
    named = [scope.get(name) for name in ("self", *code.co_names)]
    owners = [each if inspect.ismodule(each) or inspect.isclass(each) else type(each) for each in named]
    members = [inspect.getattr_static(owner, name, None) for owner in owners for name in code.co_names]
    called = [getattr(each, "__func__", each) for each in named + members if inspect.isroutine(each)]
    own = [each for each in called if depth > 0 and is_project_file(file_of(each))]
    return "\n".join([_source(code), *(source_of(each, depth - 1) for each in own)])


def may_fail_the_run(function: object) -> bool:
    return bool(FAILS_THE_RUN.search(source_of(function)))


def nodes_of(function: object) -> list[ast.AST] | None:
    try:
        source = _source(getattr(function, "__code__", None))
        return list(ast.walk(ast.parse(source))) if source else None
    except SyntaxError:
        # The source does not parse by itself. For None, the callers assume that the function may do anything.
        return None
