"""What the pytest, unittest and Django runners share. It imports only the standard library."""
