"""
On a listener this folder leads PYTHONPATH, so every Python of a job runs this file as it starts. It makes the
project's packages come from the workspace, and not from a copy that the machine has installed.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader

HERE = os.path.dirname(__file__)
# From each name to the folders, or the modules without `.py`, that have its source.
PACKAGES: "dict[str, list[str]]" = {}
WORKSPACE, *ENTRIES = os.environ.get("GORGON_SYNCED_PACKAGES", "").split("\n")


def is_synced_or_standard(path: str) -> bool:
    path = os.path.realpath(path)
    folders = tuple(os.path.realpath(each) + os.sep for each in (WORKSPACE, os.path.dirname(os.__file__)))
    return path.startswith(folders) and {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def children_of(*folders: str) -> "set[str]":
    names = [name for folder in folders if os.path.isdir(folder) for name in os.listdir(folder)]
    return {name for name in names if not name.startswith("__") and (name.endswith(".py") or "." not in name)}


def synced_module(name: str) -> "ModuleSpec | None":
    from importlib.util import spec_from_file_location

    for path in PACKAGES[name]:
        for file in (os.path.join(path, "__init__.py"), path + ".py"):
            if os.path.isfile(file):
                return spec_from_file_location(name, file)
    return None


class NoCode(SourceFileLoader):
    def exec_module(self, module: object) -> None:
        pass


def synced_namespace(name: str, usual: "ModuleSpec | None") -> "ModuleSpec | None":
    ours = [path for path in PACKAGES[name] if children_of(path)]
    # With no loader it is one portion, to which Python adds those of other distributions.
    spec = ModuleSpec(name, None)
    spec.submodule_search_locations = ours
    if usual and usual.has_location:
        # Python prefers a package with an __init__.py. That is right unless it is an older copy of ours.
        theirs = list(usual.submodule_search_locations or ())
        if children_of(*ours).isdisjoint(children_of(*theirs)):
            return None
        spec.loader, spec.submodule_search_locations = NoCode(name, ""), ours + theirs
    return spec if ours else None


class TopLevelFinder:
    """
    Answers for this folder's place in `sys.path`. So whatever tests insert still comes first, and hooks that
    search `sys.path` themselves, as pytest's does, find the same files.
    """

    def find_spec(self, name: str, target: object = None) -> "ModuleSpec | None":
        if name not in PACKAGES:
            return None
        usual = PathFinder.find_spec(name, [folder for folder in sys.path if folder != HERE])
        if usual and usual.has_location and is_synced_or_standard(usual.origin or ""):
            return None
        return synced_module(name) or synced_namespace(name, usual)


class SubmoduleFinder:
    """Finds what `package_dir` maps by a dotted name, and hides what the project took out of a namespace."""

    def find_spec(self, name: str, path: "list[str] | None", target: object = None) -> "ModuleSpec | None":
        top = name.partition(".")[0]
        if top != name and name in PACKAGES:
            return synced_module(name)
        if top == name or top not in PACKAGES or len(path or ()) < 2:
            return None
        found = PathFinder.find_spec(name, path)
        if found and found.origin and found.has_location and is_of_older_copy(name, found.origin):
            raise ModuleNotFoundError("No module named {!r}".format(name), name=name)
        return None


def is_of_older_copy(name: str, file: str) -> bool:
    """Whether the file came with a distribution, or is in a checkout, that also has modules of ours."""
    if is_synced_or_standard(file):
        return False
    top, *middle, _ = name.split(".")
    ours = children_of(*(os.path.join(path, *middle) for path in PACKAGES[top]))
    inner = "/".join([top, *middle]) + "/"
    site, _, rest = file.rpartition("/" + inner)
    shared = ours & children_of(os.path.join(site, inner))
    if not site or not shared:
        return False
    manifests = ("pyproject.toml", "setup.py", "../pyproject.toml", "../setup.py")
    if any(os.path.exists(os.path.join(site, each)) for each in manifests):
        return True
    for record in filter(os.path.isfile, (os.path.join(site, each, "RECORD") for each in os.listdir(site))):
        with open(record, encoding="utf-8") as lines:
            files = [line.split(",")[0][len(inner):] for line in lines if line.startswith(inner)]
        if rest in files:
            return not shared.isdisjoint(each.split("/")[0] for each in files)
    return False


def finder_for(folder: str) -> TopLevelFinder:
    if folder != HERE:
        raise ImportError
    return TopLevelFinder()


def install() -> None:
    for entry in ENTRIES:
        name, _, path = entry.partition("=")
        PACKAGES.setdefault(name, []).append(path)
        # The .pth file of an older kind of namespace package has made its module already.
        made = getattr(sys.modules.get(name), "__path__", None)
        if made is not None and os.path.isdir(path) and not hasattr(sys.modules[name], "__cached__"):
            setattr(sys.modules[name], "__path__", [path, *made])
    getattr(sys, "path_hooks").insert(0, finder_for)
    sys.path_importer_cache.pop(HERE, None)
    getattr(sys, "meta_path").insert(0, SubmoduleFinder())


def run_hidden_sitecustomize() -> None:
    """This folder no longer has one, so the import finds the machine's or the project's."""
    this = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, this)


install()
run_hidden_sitecustomize()
