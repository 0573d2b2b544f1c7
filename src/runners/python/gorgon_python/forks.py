"""Starts and ends a worker that is a fork of its loaded host."""

from __future__ import annotations

import atexit
import gc
import os
import random
import signal
import threading
import traceback
import weakref
from typing import Callable, NoReturn

from .connection import Connection, SpawnRequest
from .descriptors import fork, unshare_files
from .fork_safety import ForkSafety
from .project_code import file_of, is_project_file, may_fail_the_run
from .shutdown import flush_output

# How often a host checks on its workers.
POLL_SECONDS = 0.02


def fork_worker(
    host: Connection,
    request: SpawnRequest,
    safety: ForkSafety,
    host_log: os.stat_result,
    become_worker: Callable[[], NoReturn],
) -> int:
    """Returns the worker's process id. The worker has its own process group, log and variables."""
    seeded = random.getstate()
    flush_output()
    pid = fork()
    if pid:
        return pid
    try:
        if safety.seeded_random:
            random.setstate(seeded)
        os.setsid()
        host.close()
        unshare_files(host_log, request["log"])
        os.environ.update(request["env"])
        become_worker()
    finally:
        traceback.print_exc()
        os._exit(1)


def work_and_exit(work: Callable[[], None], safety: ForkSafety) -> NoReturn:
    """Ends as the interpreter does, without returning into the host's code."""
    code = 1
    try:
        drop_host_cleanups(safety)
        work()
        getattr(threading, "_shutdown")()
        atexit._run_exitfuncs()
        code = 0
    except BaseException:
        traceback.print_exc()
    finally:
        flush_output()
        os._exit(code)


def drop_host_cleanups(safety: ForkSafety) -> None:
    """Exit handlers that only tear down are left to the host, which did the setting up."""
    # The garbage collector would write to every memory page shared with the host, and so copy it.
    gc.freeze()
    atexit._clear()
    for handler in safety.exit_handlers:
        if is_project_file(file_of(getattr(handler, "func", handler))) and may_fail_the_run(handler):
            atexit.register(handler)
    for finalizer in list(getattr(weakref.finalize, "_registry")):
        finalizer.atexit = False
    setattr(weakref.finalize, "_registered_with_atexit", False)


def exit_of(status: int) -> dict[str, object]:
    if os.WIFSIGNALED(status):
        return {"code": None, "signal": signal.Signals(os.WTERMSIG(status)).name}
    return {"code": os.WEXITSTATUS(status), "signal": None}
