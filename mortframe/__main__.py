"""`python -m mortframe`."""

import sys

from mortframe.cli import main

if __name__ == "__main__":
    sys.exit(main())
