"""``python -m pumice``."""

import sys

from pumice.cli import main

if __name__ == "__main__":
    sys.exit(main())
