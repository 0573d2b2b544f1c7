"""
The code of the Django runner that runs in the project's interpreter. It is gorgon_unittest with another
command: the project's manage.py and its TEST_RUNNER (command.py).

The host creates the test databases and runs the system checks, as Django's main process does. Each worker
gets copies of the databases (databases.py). Django is imported only after manage.py has imported it.
"""
