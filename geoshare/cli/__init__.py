"""The `geoshare` command: thin wrappers over the library.

It is the only place that sets up logging or draws progress. It may use every other package.
"""

import atexit
import gc
import signal
import sys

from geoshare.cli.commands import app


def main() -> None:
    """Run the command line."""
    # Leaving by an exception removes temporary files and stops the workers.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    # The libraries make many lasting objects. Searching them for garbage, while they load and again at
    # the exit, would take a fifth of a short command's time.
    gc.set_threshold(50_000, 4, 4)
    atexit.register(gc.freeze)
    app(prog_name="geoshare")
