"""Decides which paths are inputs, and writes the facts about them."""

from __future__ import annotations

import os
import re
import sys
from stat import S_ISDIR

from .callers import OWN, STANDARD
from .real import Real, mode_of, path_of, without_links
from .trace import Trace

# The C library reads time zones unseen, and some packages open every one of them as they load.
SYSTEM = ["/proc", "/sys", "/dev", "/usr/share/zoneinfo"]
CACHES = re.compile(r"/(?:__pycache__|\.pytest_cache|pytest-of-[^/]+)/")


class Paths:
    def __init__(self, trace: Trace, own_folders: list[str]) -> None:
        self._trace = trace
        self._suite = os.getcwd().rstrip("/") + "/"
        sites = [entry for entry in sys.path if entry.endswith("-packages")]
        archives = [entry for entry in sys.path if re.search(r"/python\d+t?\.zip$", entry)]
        ignored = [*own_folders, *SYSTEM, *archives, OWN, STANDARD[0], sys.pycache_prefix or OWN]
        self._sites, self._ignored = self._prefixes(sites), self._prefixes(ignored)
        self._made: set[str] = set()

    def _prefixes(self, folders: list[str]) -> tuple[str, ...]:
        """Leaves out a folder that holds the project, as /dev/shm may."""
        forms = {form.rstrip("/") + "/" for each in folders for form in (each, os.path.realpath(each))}
        return tuple(form for form in forms if not self._suite.startswith(form))

    def absolute(self, path: object, folder: object = None) -> str | None:
        """`folder` is a call's `dir_fd`. None for a descriptor, and for what Python will refuse."""
        if not isinstance(path, (str, bytes, os.PathLike)):
            return None
        name = path if type(path) is str else Real.fsdecode(path)
        if not name or "\0" in name:
            return None
        if name[0] != "/":
            name = f"{path_of(folder) if isinstance(folder, int) and folder >= 0 else Real.getcwd()}/{name}"
        if "/." not in name and "//" not in name and name[-1] != "/":
            return name
        whole = ""
        for part in name.split("/"):
            if part == "..":
                whole = (without_links(whole) or whole).rpartition("/")[0]
            elif part not in ("", "."):
                whole += f"/{part}"
        return whole or "/"

    def is_installed(self, path: str) -> bool:
        return f"{path}/".startswith(self._sites)

    def is_input(self, path: str) -> bool:
        """False for the standard library, installed packages, caches and this process's own work."""
        inside = f"{path}/"
        if inside.startswith(self._sites) or inside.startswith(self._ignored):
            return False
        start = len(self._suite) - 1 if inside.startswith(self._suite) else 0
        return not CACHES.search(inside, start) and not self._is_made(path)

    def _is_made(self, path: str) -> bool:
        while path and path not in self._made:
            path = path.rpartition("/")[0]
        return bool(path)

    def use(self, kind: str, path: str) -> None:
        """`kind` is what the call learns if the path is there: `module`, `read`, `exists` or `list`."""
        if (kind, path) in self._trace.known:
            return
        if self.is_installed(path):
            if kind in ("module", "read") and "/__pycache__/" not in path and is_file(path):
                self._trace.write("dependency", path)
        elif self.is_input(path):
            mode = mode_of(path)
            if mode is None:
                kind = "absent"
            elif kind == "list" and not S_ISDIR(mode):
                kind = "exists"
            # The folders above the suite are there in any checkout, under other names.
            if kind == "list" or not self._suite.startswith(path.rstrip("/") + "/"):
                self._trace.write(kind, path)

    def make(self, path: str, is_quiet: bool = False) -> None:
        """The call makes or empties the path. A quiet one is a framework's own."""
        if not self.is_input(path):
            return
        parent, _, name = path.rpartition("/")
        real_parent = without_links(parent)
        if real_parent is None:
            return self.use("exists", parent)
        self._made.update((path, f"{real_parent}/{name}"))
        if not is_quiet:
            self._trace.write("made", path)

    def change(self, path: str) -> None:
        if self.is_input(path):
            self._trace.write("wrote", path)


def is_file(path: str) -> bool:
    mode = mode_of(path)
    return mode is not None and not S_ISDIR(mode)


def is_folder(path: str) -> bool:
    return S_ISDIR(mode_of(path) or 0)
