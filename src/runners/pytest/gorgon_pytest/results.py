"""Turns pytest's reports into the results of src/protocol/results.ts."""

from __future__ import annotations

import os
import traceback
from typing import TypedDict

import pytest

from gorgon_python.connection import clip


class Result(TypedDict, total=False):
    name: str
    status: str
    message: str
    durationMs: float


def result_of(item: pytest.Item, reports: list[pytest.TestReport]) -> Result:
    """One result for all of a test's phases, subtests and reruns."""
    result: Result = {"name": name_of(item), "durationMs": 1000 * sum(report.duration for report in reports)}
    failures = [report for report in reports if report.failed and not hasattr(report, "wasxfail")]
    reruns = [report for report in reports if str(report.outcome) == "rerun"]
    own = [report for report in reports if not hasattr(report, "context")]
    deciding = [report for report in own or reports if report.when == "call" or report.skipped]
    if failures:
        result["status"], result["message"] = "failed", describe(item.config, failures)
    elif not deciding:
        result["status"], result["message"] = "failed", "A plugin kept this test from running."
    elif not deciding[-1].passed:
        result["status"] = "skipped"
    elif reruns:
        result["status"], result["message"] = "flaky", describe(item.config, reruns)
    else:
        result["status"] = "passed"
    return result


def name_of(item: pytest.Item) -> str:
    inside = [node.name for node in item.listchain()[1:] if node.path == item.path]
    return " ".join(inside[1:]) or item.name


def describe(config: pytest.Config, failures: list[pytest.TestReport]) -> str:
    sections = []
    for report in failures:
        heading = "" if report.when == "call" else f"Error at {report.when}:\n"
        if hasattr(report, "context"):
            heading += f"Subtest {report.head_line}:\n"
        sections.append(heading + report.longreprtext)
    shown = config.getoption("showcapture", "all")
    for title, text in failures[-1].sections:
        if shown == "all" or shown in title.split():
            sections.append(f"----- {title} -----\n{text.rstrip()}")
    return clip("\n\n".join(sections))


def skip_reason(report: pytest.CollectReport | pytest.TestReport) -> str:
    return report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longreprtext


def describe_raised(error: BaseException) -> str:
    """A traceback without the frames of Gorgon and pytest that lead to the project's code."""
    frames = error.__traceback__
    while frames and is_framework_file(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return clip("".join(traceback.format_exception(type(error), error, frames)).rstrip())


def is_framework_file(file: str) -> bool:
    return not {"gorgon_pytest", "gorgon_python", "_pytest", "pluggy"}.isdisjoint(file.split(os.sep))
