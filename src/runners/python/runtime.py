"""Prints this Python's version, its path and its installed distributions, one on each line."""

import os
import sys

KINDS = (".dist-info", ".egg-info", ".egg-link", ".egg", ".pth")

# The first entry is this file's folder.
folders = [folder for folder in sys.path[1:] if os.path.isdir(folder)]
names = [name for folder in folders for name in sorted(os.listdir(folder)) if name.endswith(KINDS)]
print(f"python {sys.version.split()[0]}", sys.executable, *names, sep="\n")
