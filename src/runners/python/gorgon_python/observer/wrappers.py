"""Stand-ins for built-in functions that raise no audit event."""

from __future__ import annotations

import os
import sys
from functools import update_wrapper
from types import BuiltinFunctionType, ModuleType
from typing import Protocol

# Classes of the standard library that keep functions of `os`. A .pth file may have imported them already.
HOLDERS = [("pathlib", "_NormalAccessor"), ("glob", "_StringGlobber")]
ABILITIES = [os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks, os.supports_effective_ids]


class Function(Protocol):
    def __call__(self, *args: object, **keywords: object) -> object:
        """Takes any arguments."""


class Builtin:
    """Like a built-in function and unlike one in Python, it does not become a method in a class."""

    __name__: str
    # Fake file systems and mocks ask `inspect.isbuiltin`.
    locals()["__class__"] = BuiltinFunctionType

    def __init__(self, module: ModuleType, original: Function, before: Function) -> None:
        update_wrapper(self, original)
        self.__module__ = module.__name__
        self.__self__ = getattr(original, "__self__", None)
        self.__text_signature__ = getattr(original, "__text_signature__", None)
        self._original = original
        self._before = before

    def __call__(self, /, *args: object, **keywords: object) -> object:
        __tracebackhide__ = True
        self._before(*args, **keywords)
        return self._original(*args, **keywords)

    def __reduce__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return repr(self._original)


def wrap(module: ModuleType, name: str, before: Function) -> None:
    """`before` gets the arguments of each call."""
    original = getattr(module, name)
    wrapper = Builtin(module, original, before)
    setattr(module, name, wrapper)
    for functions in ABILITIES:
        if original in functions:
            functions.add(wrapper)
    for module_name, class_name in HOLDERS:
        holder = getattr(sys.modules.get(module_name), class_name, None)
        if getattr(holder, name, None) is original:
            setattr(holder, name, wrapper)
