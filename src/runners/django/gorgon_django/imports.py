"""Changes a module when the project imports it, so that manage.py finds nothing imported before it."""

from __future__ import annotations

import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Callable


def after_import(name: str, change: Callable[[ModuleType], None]) -> None:
    if name in sys.modules:
        return change(sys.modules[name])
    sys.meta_path.insert(0, Finder(name, change))


class Finder:
    def __init__(self, name: str, change: Callable[[ModuleType], None]) -> None:
        self._name: str | None = name
        self._change = change

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != self._name:
            return None
        self._name = None
        try:
            spec = find_spec(name)
        finally:
            self._name = name
        if spec and spec.loader:
            execute = spec.loader.exec_module

            def execute_and_change(module: ModuleType) -> None:
                execute(module)
                if module.__name__ == name:
                    self._change(module)

            setattr(spec.loader, "exec_module", execute_and_change)
        return spec
