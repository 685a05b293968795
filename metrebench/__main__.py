"""``python -m metrebench``."""

import sys

from metrebench.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
