"""The roles that ../../python/main.py starts."""

from __future__ import annotations

from typing import Callable

from gorgon_unittest import start

from .command import ManageTest


def role_named(role: str) -> Callable[[str, str], None]:
    return start.role_named(role, ManageTest)
