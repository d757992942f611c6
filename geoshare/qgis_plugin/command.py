"""Find the geoshare command, and run it in its own environment. Nothing here needs QGIS."""

from __future__ import annotations

import contextlib
import os
import queue
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from typing import IO, Any

HOW_TO_INSTALL = (
    "The plugin runs the geoshare command, which needs a Python environment of its own. "
    "Do not install it into QGIS's Python: that can break QGIS.\n"
    "1. Install Python 3.11 or later, and open a terminal (not the OSGeo4W shell) in geoshare's folder.\n"
    "2. Run: python -m venv .venv\n"
    "3. Run: .venv/bin/pip install .   (on Windows: .venv\\Scripts\\pip install .)\n"
    '4. Under Advanced Parameters, set "geoshare command" to .venv/bin/geoshare '
    "(on Windows: .venv\\Scripts\\geoshare.exe). QGIS remembers it."
)

# QGIS points these at its own libraries and data, which are the wrong versions for geoshare's.
_QGIS_PREFIXES = ("PYTHON", "PROJ_", "GDAL_", "QT_", "DYLD_")
_QGIS_NAMES = ("LD_LIBRARY_PATH", "GEOTIFF_CSV", "__PYVENV_LAUNCHER__")
_PROGRESS = re.compile(r"PROGRESS (\d+(?:\.\d+)?) ?(.*)")
_PROGRAM = "geoshare.exe" if sys.platform == "win32" else "geoshare"
_POLL_S, _GRACE_S = 0.1, 3.0


class CommandError(Exception):
    """geoshare is missing, or refused the job. The message is for the user."""


class CancelledError(CommandError):
    """The user stopped the run."""


def find_command(chosen: str = "", remembered: str = "") -> Path:
    """Return the command: as chosen, in `GEOSHARE_COMMAND`, as remembered, or on the path, in that order.

    A choice may be the program itself, its virtual environment, or the folder that holds `.venv`.
    """
    named = chosen or os.environ.get("GEOSHARE_COMMAND", "")
    if named:
        place = Path(named).expanduser().absolute()
        inside = ("", "bin", "Scripts", ".venv/bin", ".venv/Scripts")
        places = [place, *(place / folder / _PROGRAM for folder in inside)]
    else:
        # A QGIS started from the desktop often lacks the folder that pipx and uv install into.
        folders = [*os.get_exec_path(), str(Path.home() / ".local" / "bin")]
        places = [Path(remembered), *(Path(folder) / _PROGRAM for folder in folders)]
    for place in places:
        if place.is_absolute() and place.is_file() and os.access(place, os.X_OK):
            return place
    raise CommandError(f"geoshare was not found{' at ' + named if named else ''}.\n{HOW_TO_INSTALL}")


def check_command(command: Path, feedback: Any) -> None:
    """Make sure that the program is geoshare, and that it starts."""
    try:
        answer = run([str(command), "--version"], feedback)
    except CancelledError:
        raise
    except CommandError as error:
        raise CommandError(f"{command} does not work: {error}\n{HOW_TO_INSTALL}") from error
    if not answer.startswith("geoshare "):
        raise CommandError(f"{command} is not the geoshare command.\n{HOW_TO_INSTALL}")


def clean_environment() -> dict[str, str]:
    """Return this process's environment without what QGIS set for itself."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(_QGIS_PREFIXES) and name.upper() not in _QGIS_NAMES
    }
    return {**kept, "PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "COLUMNS": "110"}


def run(words: list[str], feedback: Any) -> str:
    """Run a command with no shell, passing its progress and messages to a Processing feedback.

    Return its standard output. If the feedback is cancelled, the command and its workers are stopped.
    """
    try:
        process = subprocess.Popen(
            words,
            env=clean_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise CommandError(f"it could not be started: {error}") from error
    try:
        results, messages = _follow(process, feedback)
    except BaseException:
        _stop(process)
        raise
    if process.returncode:
        starts = [number for number, line in enumerate(messages) if line.lower().startswith("error")]
        reason = "\n".join(messages[starts[0] :] if starts else messages[-10:])
        raise CommandError(reason or f"geoshare stopped with code {process.returncode} and no message.")
    return "\n".join(results)


def _follow(process: subprocess.Popen[str], feedback: Any) -> tuple[list[str], list[str]]:
    # Threads read the pipes, so that Cancel works while the command is silent.
    lines: queue.Queue[tuple[bool, str]] = queue.Queue()
    readers = [
        threading.Thread(target=_read, args=(stream, stream is process.stdout, lines), daemon=True)
        for stream in (process.stdout, process.stderr)
    ]
    for reader in readers:
        reader.start()
    results: list[str] = []
    messages: list[str] = []
    label = ""
    while process.poll() is None or any(reader.is_alive() for reader in readers) or not lines.empty():
        if feedback.isCanceled():
            raise CancelledError("Cancelled.")
        try:
            is_result, line = lines.get(timeout=_POLL_S)
        except queue.Empty:
            continue
        progress = None if is_result else _PROGRESS.fullmatch(line)
        if progress:
            if progress[2] != label:
                label = progress[2]
                feedback.setProgressText(label)
            feedback.setProgress(float(progress[1]))
        elif line and is_result:
            results.append(line)
            feedback.pushConsoleInfo(line)
        elif line:
            messages.append(line)
            feedback.pushWarning(line)
    return results, messages


def _read(stream: IO[str], is_result: bool, lines: queue.Queue[tuple[bool, str]]) -> None:
    with stream:
        for line in stream:
            lines.put((is_result, line.rstrip()))


def _stop(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        words = ["taskkill", "/T", "/F", "/PID", str(process.pid)]
        subprocess.run(words, capture_output=True, check=False, creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        # Asking first lets geoshare tidy up, but a solver in compiled code may not hear it.
        # Not SIGINT: a QGIS started in the background ignores that, and so would its children.
        for request in (signal.SIGTERM, signal.SIGKILL):
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                os.killpg(process.pid, request)
                process.wait(_GRACE_S)
    process.wait()
