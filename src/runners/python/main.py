"""
Run as `main.py <runner> list|report|replay <question> <answer>`, or as
`main.py <runner> host|work <socket> <token>`.
"""

import os
import sys
from importlib import import_module


def activate_virtualenv() -> None:
    """Lets tests start the programs that were installed beside the framework."""
    if sys.prefix != sys.base_prefix:
        os.environ["VIRTUAL_ENV"] = sys.prefix
        os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])


def main() -> None:
    runner, role, first, second = sys.argv[1:]
    here = os.path.dirname(os.path.realpath(__file__))
    # Tests get the search path of `python -m pytest`, which is also that of `python manage.py`.
    search_path = [os.getcwd(), *(entry for entry in sys.path if entry != here)]
    activate_virtualenv()
    sys.path[:0] = [os.path.join(os.path.dirname(here), name) for name in ("python", "unittest", runner)]
    if role in ("host", "work") and os.environ.get("GORGON_TRACE"):
        import_module("gorgon_python.observer").observe(os.environ["GORGON_TRACE"], first)
    run = import_module(f"gorgon_{runner}.start").role_named(role)
    sys.path[:] = search_path
    run(first, second)


# multiprocessing imports the main file again in each process that it spawns.
if __name__ == "__main__":
    main()
