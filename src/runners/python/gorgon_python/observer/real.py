"""The system's own calls, out of reach of tests that patch `os` or fake the file system."""

from __future__ import annotations

import fcntl
import os
import sys
from typing import Callable, cast

# macOS has no /proc, and Python 3.8 has no name for this request.
F_GETPATH = 50


class Real:
    close = staticmethod(os.close)
    control = staticmethod(cast("Callable[[int, int, bytes], bytes]", fcntl.fcntl))
    frame = staticmethod(sys._getframe)
    fsdecode = staticmethod(os.fsdecode)
    getcwd = staticmethod(os.getcwd)
    getpid = staticmethod(os.getpid)
    listdir = staticmethod(os.listdir)
    lstat = staticmethod(os.lstat)
    open = staticmethod(os.open)
    readlink = staticmethod(cast("Callable[[str], str]", os.readlink))
    stat = staticmethod(os.stat)
    urandom = staticmethod(os.urandom)
    write = staticmethod(os.write)

    APPEND = os.O_WRONLY | os.O_APPEND | os.O_CREAT
    FOLDER = os.O_RDONLY | os.O_DIRECTORY
    IS_MACOS = sys.platform == "darwin"


def mode_of(path: str) -> int | None:
    """Follows links. None for a path that is not there."""
    for status in (Real.stat, Real.lstat):
        try:
            return status(path).st_mode
        except (OSError, ValueError):
            # A link that leads nowhere is there all the same.
            continue
    return None


def path_of(descriptor: int) -> str:
    if Real.IS_MACOS:
        return Real.fsdecode(Real.control(descriptor, F_GETPATH, bytes(1024)).rstrip(b"\0"))
    return Real.readlink(f"/proc/self/fd/{descriptor}")


def without_links(folder: str) -> str | None:
    """None for a folder that cannot be opened."""
    try:
        descriptor = Real.open(folder or "/", Real.FOLDER)
    except (OSError, ValueError):
        return None
    try:
        return path_of(descriptor).rstrip("/")
    finally:
        Real.close(descriptor)
