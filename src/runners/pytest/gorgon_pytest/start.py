"""Checks that pytest is there before anything imports it."""

from __future__ import annotations

import json
import sys
from typing import Callable

from gorgon_python.connection import Connection

OLDEST_MAJOR = 7
HINT = (
    "Install pytest in the project's .venv, or set GORGON_PYTHON to an interpreter that has it. "
    "For a listener, list it in requirements.txt or in a lockfile."
)


def role_named(role: str) -> Callable[[str, str], None]:
    reason = why_unusable()
    if reason is None:
        from . import coverage_data, host, listing, replay, worker

        roles = {
            "list": listing.answer,
            "report": coverage_data.answer,
            "replay": replay.answer,
            "host": host.serve,
            "work": worker.serve,
        }
        return roles[role]

    def refuse(first: str, second: str) -> None:
        if role in ("host", "work"):
            Connection(first, second).send({"type": "fatal", "message": f"{reason}\n{HINT}"})
            return
        with open(second, "w", encoding="utf-8") as answer:
            json.dump({"error": reason, "hint": HINT}, answer)

    return refuse


def why_unusable() -> str | None:
    try:
        import pytest
    except ImportError as error:
        cause = f"{sys.executable} cannot import pytest: {error}."
        return f"pytest is not installed. {cause}" if error.name == "pytest" else cause
    major = pytest.__version__.split(".")[0]
    if major.isdigit() and int(major) < OLDEST_MAJOR:
        return f"{sys.executable} has pytest {pytest.__version__}, and Gorgon needs {OLDEST_MAJOR} or later."
    return None
