"""The roles that ../../python/main.py starts."""

from __future__ import annotations

from functools import partial
from typing import Callable

from . import host, listing, session
from .command import Command


def role_named(role: str, kind: type[Command] = Command) -> Callable[[str, str], None]:
    roles = {"list": listing.answer, "host": host.serve, "work": session.work}
    return partial(roles[role], kind)
