"""
The code of the unittest runner that runs in the project's interpreter. The Django runner builds on it.

Every process runs the project's real command (command.py), and steps in where that has loaded the suite. On
the originator, listing.py then names the files that own the tests (owners.py). On a listener, the host forks
the workers (host.py), and each runs one file at a time (file_runner.py). Where a fork is unsafe, or the job
has only one worker, a worker runs the command for itself (session.py).

The command's own result stays empty, since the files report the tests. So any failure of the command is a
failure beyond the tests, and fails the run.
"""
