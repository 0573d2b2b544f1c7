"""Forking, and the open files that a fork would share with its parent."""

from __future__ import annotations

import fcntl
import os
import socket
import stat
import tempfile
import warnings
from contextlib import suppress


def fork() -> int:
    with warnings.catch_warnings():
        # Python warns of any thread, also of those in plugins and C libraries that a fork does not need.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


def open_descriptors() -> dict[int, os.stat_result]:
    found = {}
    for name in os.listdir("/dev/fd"):
        # The descriptor that `listdir` used is closed by now, and fails here.
        with suppress(OSError):
            found[int(name)] = os.fstat(int(name))
    return found


def is_connection(descriptor: int, status: os.stat_result) -> bool:
    """A socket with a peer, or a named file that is both read and written, as a database is."""
    if stat.S_ISREG(status.st_mode):
        return status.st_nlink > 0 and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDWR
    if not stat.S_ISSOCK(status.st_mode):
        return False
    # `getpeername` fails for a socket that has no peer.
    with socket.socket(fileno=os.dup(descriptor)) as duplicate, suppress(OSError):
        duplicate.getpeername()
        return True
    return False


def unshare_files(host_log: os.stat_result, log: str) -> None:
    """
    Call it in a fork. Output then goes to `log`, and each unnamed file, such as pytest's capture file, is
    replaced by a copy.
    """
    shared = open_descriptors()
    own = {host_log.st_ino: os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)}
    for descriptor, status in shared.items():
        is_unnamed = stat.S_ISREG(status.st_mode) and status.st_nlink == 0
        if not is_unnamed and not os.path.samestat(status, host_log):
            continue
        if status.st_ino not in own:
            own[status.st_ino] = copy_of(descriptor, status.st_size)
        os.dup2(own[status.st_ino], descriptor, inheritable=os.get_inheritable(descriptor))
    for descriptor in own.values():
        os.close(descriptor)


def copy_of(descriptor: int, size: int) -> int:
    with tempfile.TemporaryFile(buffering=0) as copy:
        # A file that is open only for writing cannot be read, so its copy starts empty.
        with suppress(OSError):
            copy.write(os.pread(descriptor, size, 0))
        copy.seek(os.lseek(descriptor, 0, os.SEEK_CUR))
        return os.dup(copy.fileno())
