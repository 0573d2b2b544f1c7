"""Watches the calls that read, list and change files."""

from __future__ import annotations

import os
from functools import partial
from os import O_ACCMODE, O_CREAT, O_EXCL, O_RDONLY, O_TRUNC, O_WRONLY

from .callers import Caller, find_caller
from .paths import Paths, is_file, is_folder
from .real import Real, mode_of, path_of
from .trace import Trace
from .wrappers import wrap

# Functions of the standard library that give away only what kind of thing a path is.
ASK_FOR_KIND = {
    *("exists", "lexists", "isfile", "isdir", "islink", "is_file", "is_dir", "is_symlink"),
    *("realpath", "_joinrealpath", "resolve"),
}
# They search for test files, whose list is an input already.
SEARCHERS = {
    *("_pytest.main", "_pytest.python", "_pytest.pathlib", "_pytest.nodes", "_pytest.config"),
    *("_pytest.doctest", "unittest.loader"),
}
# Whether these are there changes how the same test files load.
SHAPE_SUITE = ("/conftest.py", "/__init__.py")
# They look through `sys.path` for installed distributions, which the listing's `packages` stands for.
PACKAGE_FINDERS = {"importlib.metadata", "importlib_metadata", "pkg_resources"}
IMPORTERS = {"importlib._bootstrap_external", "_frozen_importlib_external", "_pytest.assertion.rewrite"}
# They keep pytest's temporary folders and its cache.
KEEPERS = {"_pytest.tmpdir", "_pytest.cacheprovider"}


class Files:
    def __init__(self, trace: Trace, paths: Paths) -> None:
        self._trace = trace
        self._paths = paths

    def watch(self) -> dict[str, object]:
        """Returns a handler for each audit event."""
        for name in ("stat", "lstat", "access", "readlink"):
            wrap(os, name, partial(self._trace.guard, self._stat))
        # Its audit event leaves out `dir_fd`.
        wrap(os, "open", partial(self._trace.guard, self._open_descriptor))
        return {
            "open": self._open,
            "os.listdir": self._list,
            "os.scandir": partial(self._list, with_status=True),
            "os.chdir": lambda path: self._use("exists", self._paths.absolute(path)),
            "os.mkdir": lambda path, mode, folder: self._make_folder(self._paths.absolute(path, folder)),
            "os.remove": self._change,
            "os.rmdir": self._change,
            "os.truncate": lambda path, length: self._change(path),
            "os.chmod": lambda path, mode, folder: self._change(path, folder),
            "os.chown": lambda path, user, group, folder: self._change(path, folder),
            "os.rename": self._rename,
            "os.link": self._link,
            "os.symlink": self._symlink,
        }

    def _use(self, kind: str, path: str | None) -> None:
        if path is None or (kind, path) in self._trace.known:
            return
        if not self._paths.is_input(path):
            return self._paths.use(kind, path)
        caller = find_caller()
        if caller.modules[0] in IMPORTERS:
            self._paths.use("module", path)
        elif not is_keeper(caller):
            self._paths.use(kind, path)

    def _stat(self, path: object = None, *_: object, dir_fd: object = None, **__: object) -> None:
        name = self._paths.absolute(path, dir_fd)
        if name is None or ("read", name) in self._trace.known or not self._paths.is_input(name):
            return
        caller = find_caller()
        if is_keeper(caller) or (is_search(caller) and not name.endswith(SHAPE_SUITE)):
            return
        # pytest checks a source's size and time, and may then load it from its cache.
        if caller.modules[-1] in IMPORTERS and name.endswith(".py"):
            return self._paths.use("module", name)
        self._paths.use("read" if ASK_FOR_KIND.isdisjoint(caller.functions[:3]) else "exists", name)

    def _open_descriptor(self, path: object, flags: int, mode: object = 0, dir_fd: object = None) -> None:
        self._opened(self._paths.absolute(path, dir_fd), flags)

    def _open(self, path: object, mode: object, flags: int) -> None:
        # Only `os.open` has no mode.
        if mode is not None:
            self._opened(self._paths.absolute(path), flags)

    def _opened(self, path: str | None, flags: int) -> None:
        if path == "/proc/self/environ":
            self._trace.write("variables", "")
        elif path is None or flags & O_ACCMODE == O_RDONLY and not flags & O_CREAT:
            self._use("read", path)
        elif not self._paths.is_input(path):
            return
        # `tempfile` opens a folder for writing, to make a file in it.
        elif is_folder(path) or (flags & O_EXCL and is_file(path)) or not (flags & O_CREAT or is_file(path)):
            self._use("exists", path)
        elif flags & (O_TRUNC | O_EXCL):
            self._make(path)
        elif not is_worker_log(find_caller()):
            if flags & O_ACCMODE != O_WRONLY:
                self._use("read", path)
            self._paths.change(path)

    def _list(self, path: object, with_status: bool = False) -> None:
        name = path_of(path) if isinstance(path, int) else self._paths.absolute(path or ".")
        if name is None or not self._paths.is_input(name):
            return
        caller = find_caller()
        if caller.modules[0] in IMPORTERS or is_keeper(caller) or is_search(caller):
            return
        self._paths.use("list", name)
        # An entry of `scandir` tells its size and mode unseen. The standard library does not pass that on.
        if with_status and not caller.functions and is_folder(name):
            for entry in Real.listdir(name):
                self._paths.use("read", f"{name}/{entry}")

    def _make(self, path: str) -> None:
        if self._paths.is_input(path):
            self._paths.make(path, is_quiet=is_keeper(find_caller()))

    def _make_folder(self, path: str | None) -> None:
        if path and mode_of(path) is None:
            self._make(path)
        else:
            self._use("exists", path)

    def _change(self, path: object, folder: object = None) -> None:
        name = self._paths.absolute(path, folder)
        if name is None or not self._paths.is_input(name) or is_keeper(find_caller()):
            return
        if mode_of(name) is None:
            self._paths.use("exists", name)
        else:
            self._paths.change(name)

    def _rename(self, source: object, target: object, source_folder: object, target_folder: object) -> None:
        self._link(source, target, source_folder, target_folder)
        self._change(source, source_folder)

    def _link(self, source: object, target: object, source_folder: object, target_folder: object) -> None:
        self._alias(self._paths.absolute(source, source_folder), self._paths.absolute(target, target_folder))

    def _symlink(self, source: str | bytes, target: object, folder: object) -> None:
        link, text = self._paths.absolute(target, folder), Real.fsdecode(source)
        if link:
            whole = text if text.startswith("/") else f"{link.rpartition('/')[0]}/{text}"
            self._alias(self._paths.absolute(whole), link)

    def _alias(self, source: str | None, target: str | None) -> None:
        """What is read under the new name is not traced, so it counts as read now."""
        if source is None or target is None:
            return
        if is_folder(source) and self._paths.is_input(source) and not is_keeper(find_caller()):
            self._trace.write("opaque", "links or moves a folder")
        self._use("read", source)
        self._make(target)


def is_search(caller: Caller) -> bool:
    if not PACKAGE_FINDERS.isdisjoint(caller.modules):
        return True
    return not SEARCHERS.isdisjoint(caller.modules) and caller.is_loading


def is_keeper(caller: Caller) -> bool:
    frame = caller.frame
    while frame and frame.f_globals.get("__name__") == "_pytest.pathlib":
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") in KEEPERS


def is_worker_log(caller: Caller) -> bool:
    return caller.modules == ["gorgon_python.descriptors"]
