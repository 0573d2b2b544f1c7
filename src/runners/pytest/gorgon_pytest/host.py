"""The main process of a session: it loads the suite, makes the workers, and hears their reports."""

from __future__ import annotations

import os
import pickle
import random
import signal
import sys
import traceback
from pathlib import Path
from typing import NamedTuple, NoReturn

import pytest

from . import temporary
from .descriptors import fork, make_own
from .ending import flush_output
from .files import Files
from .fork import Fork
from .fork_safety import ForkSafety
from .identity import Identity, hide_variables
from .link import Link, Spawn
from .project_code import own_command
from .relay import Replay
from .results import describe_raised
from .session import Session
from .worker import HANDOVER_VARIABLE, Handover

# How often it looks for reports and for workers that have ended.
LOOK_SECONDS = 0.02


class Child(NamedTuple):
    token: str
    identity: Identity
    replay: Replay


def serve(socket: str, token: str) -> None:
    hide_variables()
    own = Session(Link(socket, token), "host")
    own.run(Host(own).serve, [own.order], is_main=True)
    own.ending.begin()


class Host:
    def __init__(self, own: Session) -> None:
        self._own = own
        self._link = own.link
        self._folder = os.getcwd()
        self._safety = ForkSafety()
        self._children: dict[int, Child] = {}

    def serve(self, session: pytest.Session, files: Files) -> None:
        own, config = self._own, session.config
        hindrance = self._safety.hindrance()
        # Each worker's coverage must include its imports.
        self._forks = own.ran_natively or not (hindrance or "coverage" in self._link.init["suite"])
        if hindrance and not self._forks:
            notice = f"Each worker loads the suite for itself, because loading it {hindrance}."
            self._link.tell("notice", notice)
        self._session, self._files = session, files
        self._runs = own.order.runs(session.items)
        config.pluginmanager.unregister(own.listener)
        self._link.send({"type": "ready"})
        while (order := self._link.next_spawn(LOOK_SECONDS)) is None or order["type"] != "stop":
            if order and order["type"] == "spawn":
                self._spawn(order)
            self._look()
        self._look()
        stop = session.shouldfail or session.shouldstop
        if stop:
            self._link.tell("problem", f"pytest was told to stop: {stop}")

    def _look(self) -> None:
        for pid, child in list(self._children.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            try:
                child.replay.catch_up()
                if ended:
                    self._tell_xdist_hook("pytest_testnodedown", child.identity, error=None)
            except (Exception, pytest.fail.Exception) as error:
                self._link.tell("problem", f"A hook failed in the main process:\n{describe_raised(error)}")
            if ended:
                self._children.pop(pid).replay.close()
                self._link.send({"type": "exited", "token": child.token, **exit_of(status)})

    def _tell_xdist_hook(self, name: str, identity: Identity, **arguments: object) -> None:
        config = self._session.config
        if hasattr(config.hook, name):
            getattr(config.hook, name)(node=identity.as_node(config), **arguments)

    def _spawn(self, order: Spawn) -> None:
        config, init = self._session.config, self._link.init
        identity = Identity(order["env"]["PYTEST_XDIST_WORKER"], init["slots"])
        self._tell_xdist_hook("pytest_configure_node", identity)
        relay = os.path.join(init["scratch"], f"reports-{order['token']}")
        handover = Handover(identity, self._runs, relay, temporary.folder_for(config, identity.name))
        child = Child(order["token"], identity, Replay(relay, config, identity))
        seeded = random.getstate()
        flush_output()
        pid = fork()
        if pid:
            self._children[pid] = child
            return
        try:
            if self._safety.seeded_random:
                random.setstate(seeded)
            self._become_worker(order, handover)
        finally:
            traceback.print_exc()
            os._exit(1)

    def _become_worker(self, order: Spawn, handover: Handover) -> NoReturn:
        os.setsid()
        self._link.close()
        self._own.last_words.forget()
        make_own(self._own.last_words.log, order["log"])
        os.environ.update(order["env"])
        if self._forks:
            worker = Fork(self._own, self._session, self._safety.exit_handlers)
            worker.serve(Link(self._link.path, order["token"]), self._files, handover)
        os.environ[HANDOVER_VARIABLE] = f"{handover.relay}.handover"
        Path(os.environ[HANDOVER_VARIABLE]).write_bytes(pickle.dumps(handover))
        os.chdir(self._folder)
        os.execv(sys.executable, own_command("work", self._link.path, order["token"]))


def exit_of(status: int) -> dict[str, object]:
    if os.WIFSIGNALED(status):
        return {"code": None, "signal": signal.Signals(os.WTERMSIG(status)).name}
    return {"code": os.WEXITSTATUS(status), "signal": None}
