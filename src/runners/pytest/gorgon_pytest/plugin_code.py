"""What can be told of a plugin's hooks from their source, without calling them."""

from __future__ import annotations

import ast
import os
import re
import sys
from typing import Iterable, Protocol, cast

import pytest

from gorgon_python.project_code import OWN_FOLDER, file_of, nodes_of, source_of

KNOWS_WORKERS = re.compile(r"worker(in|out)put|xdist", re.IGNORECASE)
ONLY_READS_CONFIG = {"addinivalue_line", "getoption", "getini"}


class Implementation(Protocol):
    plugin: object
    function: object


def implementations(config: pytest.Config, hook: str) -> list[Implementation]:
    return cast("list[Implementation]", getattr(config.hook, hook).get_hookimpls())


def added_to(config: pytest.Config, hook: str) -> list[Implementation]:
    """The implementations of a hook that the project and its plugins added."""
    own = (os.path.dirname(sys.modules["_pytest"].__file__ or "") + os.sep, OWN_FOLDER)
    return [each for each in implementations(config, hook) if not file_of(each.function).startswith(own)]


def is_wrapper(implementation: Implementation) -> bool:
    return any(getattr(implementation, kind, False) for kind in ("wrapper", "hookwrapper"))


def knows_workers(function: object) -> bool:
    return bool(KNOWS_WORKERS.search(source_of(function)))


def sets_nothing_up(function: object) -> bool:
    nodes = nodes_of(function)
    calls = [node.func for node in nodes or [] if isinstance(node, ast.Call)]
    return nodes is not None and all(getattr(call, "attr", None) in ONLY_READS_CONFIG for call in calls)


def may_reorder(function: object) -> bool:
    """For `pytest_collection_modifyitems`: whether it does more than loop over the items or count them."""
    nodes = nodes_of(function)
    if nodes is None:
        return True
    harmless: list[ast.AST] = []
    for node in nodes:
        if isinstance(node, (ast.For, ast.comprehension)):
            harmless.append(node.iter)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", None) == "len":
            harmless.extend(node.args)
    uses: Iterable[ast.AST] = (node for node in nodes if getattr(node, "id", None) in ("items", "session"))
    return any(use not in harmless for use in uses)
