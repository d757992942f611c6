"""Show progress on standard error: as bars in a terminal, or as lines."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from geoshare.cli.terminal import say_aside
from geoshare.progress import Advance, Reporter


def reporter_for(*, quiet: bool, verbose: bool, lines: bool) -> Reporter:
    """Make the reporter that suits the options and the terminal."""
    is_terminal = sys.stderr.isatty()
    bars = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        disable=quiet or lines or not is_terminal,
    )

    @contextmanager
    def report(label: str, total: float | None) -> Iterator[Advance]:
        task = bars.add_task(label, total=total)
        began = time.perf_counter()
        done, told = 0.0, 0
        if not bars.disable:
            bars.start()

        def advance(amount: float) -> None:
            nonlocal done, told
            done += amount
            bars.update(task, completed=done)
            percent = min(int(100 * done / total), 100) if total else 0
            if lines and percent > told:
                told = percent
                say_aside(f"PROGRESS {percent} {label}")

        if lines:
            say_aside(f"PROGRESS 0 {label}")
        try:
            yield advance
        finally:
            bars.remove_task(task)
            if not bars.tasks and not bars.disable:  # results must not be printed through a live display
                bars.stop()
        seconds = time.perf_counter() - began
        if verbose or (seconds > 5 and not (quiet or lines or is_terminal)):
            say_aside(f"{label}: {seconds:.1f} s")

    return report
