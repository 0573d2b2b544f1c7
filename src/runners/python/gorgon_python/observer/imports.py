"""Watches what each import finds, whether the code then comes from its source or from a cache."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Iterable

from .callers import STANDARD
from .paths import Paths
from .trace import Trace

# Packages whose native code opens no file and no socket.
HARMLESS_NATIVE = {"coverage", "markupsafe", "yaml", "_yaml", "tomli", "wrapt", "simplejson"}
# Native parts of the standard library that open files with no audit event.
UNSEEN_STANDARD = {"_dbm", "_gdbm", "_tkinter"}
# A new file of such a name changes what loads, though nothing imports it by that name.
SPECIAL_NAMES = ("conftest", "sitecustomize", "usercustomize")


def watch_imports(trace: Trace, paths: Paths) -> None:
    def found(name: str, file: str) -> None:
        path = paths.absolute(file) or file
        paths.use("module", path)
        is_standard = path.startswith(STANDARD) and not paths.is_installed(path)
        is_harmless = is_standard or name.partition(".")[0] in HARMLESS_NATIVE
        if name in UNSEEN_STANDARD or (path.endswith(".so") and not is_harmless):
            trace.write("opaque", "loads a native library")

    def note(name: str, folders: Iterable[object] | None, spec: ModuleSpec | None) -> None:
        stem = name.rpartition(".")[2]
        if stem == name or spec is None:
            trace.write("missing", stem)
        if spec and spec.has_location and spec.origin:
            found(name, spec.origin)
        elif spec is None or spec.origin is None:
            # A bare folder is a package too, and no file has its name.
            for folder in list(sys.path if folders is None else folders):
                start = paths.absolute(folder or ".")
                if start and paths.is_input(start):
                    paths.use("exists", f"{start}/{stem}")
                    paths.use("exists", f"{start}/{stem}.py")

    bootstrap = import_module("importlib._bootstrap")
    original = getattr(bootstrap, "_find_spec")

    def find_spec(name: str, path: Iterable[object] | None, target: object = None) -> ModuleSpec | None:
        spec: ModuleSpec | None = original(name, path, target)
        trace.guard(note, name, path, spec)
        return spec

    for module in (bootstrap, import_module("importlib.util")):
        setattr(module, "_find_spec", find_spec)
    for name in SPECIAL_NAMES:
        trace.write("missing", name)
    for name, module in list(sys.modules.items()):
        trace.guard(note, name, [], getattr(module, "__spec__", None) or ModuleSpec(name, None))
    # A sitecustomize.py of the project's has run already.
    if any(kind == "module" for kind, _ in trace.known):
        trace.write("opaque", "loads code before it can be observed")
