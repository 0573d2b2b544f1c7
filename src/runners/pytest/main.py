"""Run as `main.py list|report <question> <answer>` or `main.py host|work <socket> <token>`."""

import os
import sys


def activate_virtualenv() -> None:
    """Lets tests start the programs that were installed beside pytest."""
    if sys.prefix != sys.base_prefix:
        os.environ["VIRTUAL_ENV"] = sys.prefix
        os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])


def main() -> None:
    role, first, second = sys.argv[1:]
    here = os.path.dirname(os.path.realpath(__file__))
    # Tests get the search path of `python -m pytest`.
    search_path = [os.getcwd(), *(entry for entry in sys.path if entry != here)]
    activate_virtualenv()
    sys.path.insert(0, here)
    from gorgon_pytest import start

    run = start.role_named(role)
    sys.path[:] = search_path
    run(first, second)


# multiprocessing imports the main file again in each process that it spawns.
if __name__ == "__main__":
    main()
