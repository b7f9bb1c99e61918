"""`python -m graphcal_jit` is the `graphcal` command, for where pip's scripts are not on the path."""

import sys

from _graphcal_command import main

if __name__ == "__main__":
    sys.exit(main("graphcal"))
