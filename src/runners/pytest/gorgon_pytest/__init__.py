"""The half of the pytest runner that runs in the project's interpreter."""
