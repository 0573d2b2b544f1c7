"""Decides, from its source, whether a project's own test runner still works when its tests run elsewhere."""

from __future__ import annotations

import ast
from importlib import import_module
from types import ModuleType

from gorgon_python.project_code import may_fail_the_run, nodes_of
from gorgon_unittest.command import Native

OLDEST = (3, 2)
# With these, a runner sees the results or runs the tests in its own way.
OWN_WAYS = ("suite_result", "test_runner", "test_suite", "parallel_test_suite", "get_resultclass")


def check_runner(kind: type) -> None:
    reason = why_not_driven(kind)
    if reason:
        raise Native(f"The test runner {kind.__name__} {reason}, so it needs all tests in one process.")


def check_runners(utils: ModuleType) -> None:
    get_runner = utils.get_runner

    def get_checked_runner(*args: object, **keywords: object) -> object:
        kind = get_runner(*args, **keywords)
        check_runner(kind if isinstance(kind, type) else type(kind))
        return kind

    setattr(utils, "get_runner", get_checked_runner)


def check_commands(management: ModuleType) -> None:
    """An app may bring a `test` command of its own."""
    load = management.load_command_class

    def load_checked(app: str, name: str) -> object:
        command = load(app, name)
        if name == "test" and app != "django.core":
            base = import_module("django.core.management.commands.test").Command
            if not isinstance(command, base) or any(map(may_judge, overrides(type(command), "handle"))):
                raise Native(f"{app} has a test command of its own.")
        return command

    version = import_module("django").VERSION
    if version < OLDEST:
        raise Native(f"Gorgon needs Django {OLDEST[0]}.{OLDEST[1]} or later to distribute its tests.")
    setattr(management, "load_command_class", load_checked)


def may_judge(handle: object) -> bool:
    return len(calls_of("handle", handle)) != 1 or may_fail_the_run(handle)


def overrides(kind: type, name: str) -> list[object]:
    """What classes outside Django have put in the place of one of its attributes."""
    outside = [each for each in kind.__mro__ if not each.__module__.startswith("django.")]
    return [vars(each)[name] for each in outside if name in vars(each)]


def why_not_driven(kind: type) -> str | None:
    """Ends the sentence "The test runner …"."""
    if not issubclass(kind, import_module("django.test.runner").DiscoverRunner):
        return "is not a DiscoverRunner"
    for name in OWN_WAYS:
        if overrides(kind, name):
            return f"has its own {name}"
    for name in ("run_tests", "run_suite", "setup_databases"):
        if not all(len(calls_of(name, each)) == 1 for each in overrides(kind, name)):
            return f"replaces {name}"
    for name in ("run_tests", "run_suite"):
        if not all(only_passes_on(name, each) for each in overrides(kind, name)):
            return f"may change the verdict in {name}"
    for name in ("teardown_databases", "teardown_test_environment"):
        if any(map(may_fail_the_run, overrides(kind, name))):
            return f"may fail the run in {name}"
    return None


def body_of(function: object) -> list[ast.AST]:
    while hasattr(function, "__wrapped__"):
        function = getattr(function, "__wrapped__")
    return nodes_of(function) or []


def calls_of(name: str, function: object) -> list[ast.AST]:
    calls = [node for node in body_of(function) if isinstance(node, ast.Call)]
    return [call for call in calls if getattr(call.func, "attr", None) == name]


def only_passes_on(name: str, function: object) -> bool:
    """Whether a method returns what the one that it overrides has returned, and does nothing else with it."""
    nodes = body_of(function)

    def is_call(node: ast.AST | None) -> bool:
        return isinstance(node, ast.Call) and getattr(node.func, "attr", None) == name

    loops = [node for node in nodes if isinstance(node, (ast.For, ast.While))]
    if may_fail_the_run(function) or any(is_call(node) for loop in loops for node in ast.walk(loop)):
        return False
    kept = [node.targets[0] for node in nodes if isinstance(node, ast.Assign) and is_call(node.value)]
    returned = [node.value for node in nodes if isinstance(node, ast.Return)]
    names = {node.id for node in kept if isinstance(node, ast.Name)}
    uses = [node for node in nodes if isinstance(node, ast.Name) and node.id in names]
    is_passed_on = all(is_call(value) or value in uses for value in returned)
    return bool(returned) and is_passed_on and all(use in kept or use in returned for use in uses)
