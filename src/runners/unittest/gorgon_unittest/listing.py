"""Lists the test files on the originator. It answers the question of src/runners/list-in-child.ts."""

from __future__ import annotations

import atexit
import json
import os
import sys
from pathlib import Path

from gorgon_python.editables import editable_projects
from gorgon_python.shutdown import flush_output

from .command import Command, Listed, Native
from .owners import Owners
from .session import INSTALL_HINT


def answer(kind: type[Command], question_path: str, answer_path: str) -> None:
    question = json.loads(Path(question_path).read_bytes())
    suite, chosen = question["suite"], question.get("files")
    if chosen is not None:
        chosen = [file for file in chosen if file.endswith(".py")]
    found = list_files(kind(suite), chosen)
    if found:
        Path(answer_path).write_bytes(json.dumps(found).encode())
    # With no answer, what the command printed is shown. A thread that an import started is not waited for.
    atexit._run_exitfuncs()
    flush_output()
    os._exit(0 if found else 1)


def list_files(command: Command, chosen: list[str] | None) -> dict[str, object] | None:
    owners, addresses = Owners(command.suite), watch_addresses()
    try:
        ending = command.run(lambda tests, result: None)
    except Native as reason:
        return native(str(reason))
    except Listed as listed:
        files = list(dict.fromkeys(owners.files_of(listed.tests)))
        if listed.tests and not files:
            return native("None of its tests is in a file of the project.")
        if addresses:
            return native(f"Loading it opens {addresses[0]}, as only one process can. Use a free port.")
        if measures_coverage():
            return native("It measures coverage in its own process.")
        return {"listing": listing_of(files, chosen, command)}
    missing = command.why_missing()
    if missing:
        return {"error": missing, "hint": INSTALL_HINT}
    if not ending.failed:
        return native(f"{command.label} ends before it has loaded the tests.")
    print(ending.text, file=sys.stderr)
    return None


def listing_of(files: list[str], chosen: list[str] | None, command: Command) -> dict[str, object]:
    """A chosen file that the command does not find is loaded by its name."""
    found, wanted = set(files), set(files if chosen is None else chosen)
    beyond = [os.path.relpath(file) for file in chosen or [] if file not in found]
    added = [file for file in beyond if not file.startswith("../")]
    listed = [*(file for file in files if file in wanted), *(os.path.abspath(file) for file in added)]
    return {
        "files": [{"file": file} for file in listed],
        "loadsWhole": True,
        "needsTests": bool(added),
        "mayBeEmpty": command.may_be_empty,
        "data": dict(command.suite.get("data", {}), added=added, editables=editable_projects()),
        "searched": [f"the search of `{command.label}`"],
    }


def measures_coverage() -> bool:
    coverage = getattr(sys.modules.get("coverage"), "Coverage", None)
    return bool(coverage and coverage.current())


def native(reason: str) -> dict[str, object]:
    return {"listing": {"files": [], "searched": [], "native": reason}}


def watch_addresses() -> list[str]:
    """Returns a list that gains each fixed port that the process binds."""
    addresses: list[str] = []

    def note(event: str, args: tuple[object, ...]) -> None:
        if event == "socket.bind" and isinstance(args[1], tuple) and args[1][1]:
            addresses.append(f"port {args[1][1]}")

    sys.addaudithook(note)
    return addresses
