"""The `geoshare` command: thin wrappers over the library."""

import signal
import sys

from geoshare.cli.commands import app


def main() -> None:
    """Run the command line."""
    # Leaving by an exception removes temporary files and stops the workers.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    app(prog_name="geoshare")
