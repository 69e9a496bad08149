"""``python -m rrcone`` is the ``rrcone`` command."""

import sys

from rrcone.cli import main

if __name__ == "__main__":
    sys.exit(main())
