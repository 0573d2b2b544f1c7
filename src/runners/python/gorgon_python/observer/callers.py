"""Tells from the stack who is making a call."""

from __future__ import annotations

import os
from types import FrameType
from typing import NamedTuple

from .real import Real

OBSERVER = os.path.dirname(__file__) + "/"
OWN = os.path.dirname(os.path.dirname(os.path.dirname(os.path.dirname(__file__)))) + "/"
STANDARD = (os.path.dirname(os.__file__) + "/", "<frozen ")


class Caller(NamedTuple):
    # The functions of the standard library through which the call came, innermost first.
    functions: list[str]
    # Their modules, and then the module of `frame`.
    modules: list[str]
    # The nearest frame outside the standard library.
    frame: FrameType | None

    @property
    def is_gorgon(self) -> bool:
        return self.frame is not None and self.frame.f_code.co_filename.startswith(OWN)

    @property
    def is_loading(self) -> bool:
        """Whether Gorgon's main thread is calling, and is not running a test file."""
        modules = []
        frame = self.frame
        while frame:
            modules.append(module_of(frame))
            frame = frame.f_back
        own = [name for name in modules if name.startswith("gorgon_")]
        return bool(own) and not any(name.endswith(".file_runner") for name in own)


def find_caller() -> Caller:
    functions, modules = [], []
    frame: FrameType | None = Real.frame(1)
    while frame:
        code = frame.f_code
        file = code.co_filename
        # The spies of fork_safety.py only pass a call on.
        if not file.startswith(OBSERVER) and not (code.co_name == "spy" and file.startswith(OWN)):
            modules.append(module_of(frame))
            if not file.startswith(STANDARD) or "-packages/" in file:
                break
            functions.append(code.co_name)
        frame = frame.f_back
    return Caller(functions, modules or [""], frame)


def module_of(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))
