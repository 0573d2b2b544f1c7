"""
The code of the pytest runner that runs in the project's interpreter. ../../python/main.py starts it in one
of five roles.

On the originator, listing.py finds the files (`list`), coverage_data.py makes the coverage report
(`report`), and replay.py gives all results to the plugins that write reports (`replay`).

On a listener, host.py (`host`) collects the whole suite once, and acts as the main process of pytest-xdist
would. Its workers are forks of it (fork.py). Where a fork is unsafe (fork_safety.py), where coverage is
measured, or where the job has only one worker, each worker collects the suite for itself (worker.py, `work`).

Hosts and workers all run pytest through session.py. A worker runs one file at a time with file_runner.py, and
sends the results to the manager and pytest's reports to its host (forwarding.py).
"""
