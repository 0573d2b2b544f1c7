"""What can be told of a plugin's hooks from their source, without calling them."""

from __future__ import annotations

import ast
import os
import re
import sys
from typing import Iterable, Protocol, cast

import pytest

from gorgon_python.project_code import OWN_FOLDER, file_of, is_project_file, nodes_of, source_of

KNOWS_WORKERS = re.compile(r"worker(in|out)put|xdist", re.IGNORECASE)
WRITES = re.compile(r"\bopen\(|\.write_(text|bytes)\(|\bdump\(")
FINISHING = ("pytest_sessionfinish", "pytest_terminal_summary", "pytest_unconfigure")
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


def counts_reports(config: pytest.Config, implementation: Implementation) -> bool:
    """Whether this hook of the project goes by the tests' reports, so that it needs them all."""
    collecting = [each.plugin for each in added_to(config, "pytest_runtest_logreport")]
    counts = implementation.plugin in collecting or ".stats" in source_of(implementation.function)
    return counts and is_project_file(file_of(implementation.function))


def report_writers(config: pytest.Config, with_guarded: bool) -> list[str]:
    """The project's files whose hooks write a report of the run. A guarded one does not in a worker."""
    finishing = [each for hook in FINISHING for each in added_to(config, hook)]
    counting = [each.function for each in finishing if counts_reports(config, each)]
    writing = [each for each in counting if WRITES.search(source_of(each))]
    files = [file_of(each) for each in writing if with_guarded or not knows_workers(each)]
    return sorted({os.path.relpath(file, config.invocation_params.dir) for file in files})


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
