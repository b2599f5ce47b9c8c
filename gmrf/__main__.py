"""`python -m gmrf`."""

import sys

from gmrf.cli import main

if __name__ == "__main__":
    sys.exit(main())
