"""
Names the host's test databases, and gives each worker copies of them.

Only a database that Django's `create_test_db` has made in this process is ever copied, and only such a copy
is destroyed here.
"""

from __future__ import annotations

import os
import shutil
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

    def aim_at_copies(self, number: int) -> None:
        """In a worker that sets up its databases itself: makes it take those that the host will destroy."""
        for alias in self._stored:
            creation, settings = self._connections[alias].creation, self._connections[alias].settings_dict
            real, settings["NAME"] = settings["NAME"], creation._get_test_db_name()
            try:
                settings["TEST"]["NAME"] = creation.get_test_db_clone_settings(f"w{number}")["NAME"]
            finally:
                settings["NAME"] = real

    def watch_creation(self) -> None:
        for alias in self._stored:
            self._watch(alias)

    def _watch(self, alias: str) -> None:
        creation = self._connections[alias].creation
        create = creation.create_test_db

        def create_test_db(*args: object, **keywords: object) -> object:
            name = create(*args, **keywords)
            self._created.append(alias)
            return name

        creation.create_test_db = create_test_db

    def close(self) -> None:
        for connection in self._connections.all():
            connection.close()
            if hasattr(connection, "close_pool"):
                connection.close_pool()

    def copy(self, number: int) -> None:
        for alias in self._created:
            self._connections[alias].creation.clone_test_db(suffix=f"w{number}", verbosity=0, keepdb=False)
        self.close()

    def use_copies(self, number: int) -> None:
        """Also moves each mirror, and each alias that shares a database with another."""
        copies = {self._connections[alias].settings_dict["NAME"]: alias for alias in self._created}
        names = {name: self._copy_name(alias, number) for name, alias in copies.items()}
        for connection in self._connections.all():
            # In place, so that the connections of new threads change too.
            settings = connection.settings_dict
            settings["NAME"] = names.get(settings["NAME"], settings["NAME"])

    def destroy_copies(self, number: int) -> None:
        for alias in self._created:
            connection = self._connections[alias]
            if connection.vendor == "postgresql":
                # The server goes on with the query of a worker that was killed.
                with connection._nodb_cursor() as cursor:
                    sessions = "pg_stat_activity WHERE datname = %s AND usename = current_user"
                    name = self._copy_name(alias, number)
                    cursor.execute(f"SELECT pg_terminate_backend(pid) FROM {sessions}", [name])
            connection.creation.destroy_test_db(verbosity=0, keepdb=False, suffix=f"w{number}")

    def _copy_name(self, alias: str, number: int) -> str:
        return str(self._connections[alias].creation.get_test_db_clone_settings(f"w{number}")["NAME"])


def short(name: str) -> str:
    whole = name.encode()
    if len(whole) <= NAME_BYTES:
        return name
    return whole[: NAME_BYTES - 6].decode(errors="ignore") + sha256(whole).hexdigest()[:6]
