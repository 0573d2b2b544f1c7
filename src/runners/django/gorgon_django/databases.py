"""
Names the host's test databases, and gives each worker copies of them.

Only a database that Django's `create_test_db` has made in this process is ever copied. Only one whose name
has a suffix of Gorgon's is destroyed here.
"""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from hashlib import sha256
from importlib import import_module
from socket import gethostname
from typing import Iterable, cast

from gorgon_python.connection import Init

# PostgreSQL cuts a name at 63 bytes, which must leave room for both suffixes.
NAME_BYTES = 44


class Databases:
    def __init__(self, aliases: object) -> None:
        """`aliases` are those that the suite uses; None stands for all."""
        self._connections = import_module("django.db").connections
        names = cast("Iterable[str]", self._connections if aliases is None else aliases)
        used = [self._connections[alias] for alias in names]
        mirrored = [self._connections[each.settings_dict["TEST"]["MIRROR"] or each.alias] for each in used]
        # A fork has its own copy of what is in memory.
        self._stored = [alias for alias in {each.alias for each in mirrored} if not self._in_memory(alias)]
        self._created: list[str] = []
        # Each is an alias and the name of a database.
        self._to_destroy: list[tuple[str, str]] = []

    def _in_memory(self, alias: str) -> bool:
        creation = self._connections[alias].creation
        is_sqlite = hasattr(creation, "is_in_memory_db")
        return is_sqlite and bool(creation.is_in_memory_db(creation._get_test_db_name()))

    def why_not_copied(self) -> str | None:
        for alias in sorted(self._stored):
            connection = self._connections[alias]
            if not connection.features.can_clone_databases:
                return f'Django cannot copy the test database "{alias}" for each worker.'
            if connection.vendor == "mysql" and not shutil.which("mysqldump"):
                return f'Django needs mysqldump to copy the test database "{alias}" for each worker.'
        return None

    def rename(self, init: Init) -> None:
        """
        Keeps the test databases apart from those of other listeners and of the project's own command. The
        names are the same in each run, so one that a killed run has left is replaced.
        """
        place = (gethostname(), os.environ.get("GORGON_LISTENER"), init["root"], init["suite"]["name"])
        suffix = f"g{sha256(ascii(place).encode()).hexdigest()[:8]}"
        for alias in self._stored:
            connection = self._connections[alias]
            name = str(connection.creation._get_test_db_name())
            stem, extension = os.path.splitext(name) if connection.vendor == "sqlite" else (short(name), "")
            connection.settings_dict["TEST"]["NAME"] = f"{stem}_{suffix}{extension}"

    def watch_creation(self, keep: bool) -> None:
        """With `keep`, the host's own databases outlive the run."""
        for alias in self._stored:
            self._watch(alias, keep)

    def _watch(self, alias: str, keep: bool) -> None:
        creation = self._connections[alias].creation
        create = creation.create_test_db

        def create_test_db(*args: object, **keywords: object) -> object:
            self._created.append(alias)
            if not keep:
                self._to_destroy.append((alias, str(creation._get_test_db_name())))
            return create(*args, **keywords)

        creation.create_test_db = create_test_db

    def close(self) -> None:
        for connection in self._connections.all():
            connection.close()
            if hasattr(connection, "close_pool"):
                connection.close_pool()

    def copy(self, number: int) -> dict[str, str]:
        """Returns the copy's name for each alias, also for mirrors and those that share a database."""
        copies: dict[object, str] = {}
        for alias in self._created:
            connection = self._connections[alias]
            name = copies[connection.settings_dict["NAME"]] = self._copy_name(alias, number)
            self._to_destroy.append((alias, name))
            connection.creation.clone_test_db(suffix=f"w{number}", verbosity=0, keepdb=False)
        self.close()
        names = {each.alias: each.settings_dict["NAME"] for each in self._connections.all()}
        return {alias: copies[name] for alias, name in names.items() if name in copies}

    def use_copies(self, copies: dict[str, str]) -> None:
        for alias, name in copies.items():
            # In place, so that the connections of new threads change too.
            self._connections[alias].settings_dict["NAME"] = name

    def set_up_as(self, copies: dict[str, str]) -> None:
        """In a worker that sets up its databases itself: makes it take those that the host will destroy."""
        for alias, name in copies.items():
            self._connections[alias].settings_dict["TEST"]["NAME"] = name

    def destroy_copies(self, number: int) -> None:
        for alias in self._created:
            self._destroy(alias, self._copy_name(alias, number))

    def destroy_all(self) -> None:
        """For a host that is cut short."""
        for alias, name in self._to_destroy[::-1]:
            # It may not exist yet, or no longer. Any other is replaced in the next run.
            with suppress(Exception):
                self._destroy(alias, name)

    def _destroy(self, alias: str, name: str) -> None:
        connection = self._connections[alias]
        self.close()
        if connection.vendor == "postgresql":
            # The server goes on with the query of a worker that was killed.
            with connection._nodb_cursor() as cursor:
                sessions = "pg_stat_activity WHERE datname = %s AND usename = current_user"
                cursor.execute(f"SELECT pg_terminate_backend(pid) FROM {sessions}", [name])
        connection.creation._destroy_test_db(name, 0)
        self._to_destroy.remove((alias, name))

    def _copy_name(self, alias: str, number: int) -> str:
        return str(self._connections[alias].creation.get_test_db_clone_settings(f"w{number}")["NAME"])


def short(name: str) -> str:
    whole = name.encode()
    if len(whole) <= NAME_BYTES:
        return name
    return whole[: NAME_BYTES - 6].decode(errors="ignore") + sha256(whole).hexdigest()[:6]
