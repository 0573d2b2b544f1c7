"""Finds the projects that this Python imports in place, so that listeners import their synced source."""

from __future__ import annotations

import json
import os
import sys
from urllib.parse import unquote

# The project's code may change folders later.
SUITE_FOLDER = os.getcwd()


def editable_projects() -> list[str]:
    """The folders of `pip install -e` and its like, relative to the suite's."""
    sites = [path for path in sys.path if str(path).endswith("-packages") and os.path.isdir(path)]
    infos = [os.path.join(site, name) for site in sites for name in os.listdir(site)]
    folders = [source_of(info) for info in infos if info.endswith(".dist-info")]
    return sorted({os.path.relpath(os.path.realpath(folder), SUITE_FOLDER) for folder in folders if folder})


def source_of(info: str) -> str | None:
    try:
        with open(os.path.join(info, "direct_url.json"), encoding="utf-8") as file:
            origin = json.load(file)
        return unquote(origin["url"]).partition("file://")[2] if origin["dir_info"]["editable"] else None
    except (OSError, ValueError, KeyError, TypeError):
        # It came from an index, an archive or a repository.
        return None
