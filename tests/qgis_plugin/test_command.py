"""Finding and running the command. These need no QGIS."""

import json
import os
import sys

import pytest

from geoshare.qgis_plugin.command import CancelledError, CommandError, check_command, find_command, run

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX programs and signals")

# A busy command with a worker. Both ignore a request to stop, and each holds a shared lock while it lives.
STUBBORN = """
import fcntl, os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
lock = open(sys.argv[1], "w")
fcntl.flock(lock, fcntl.LOCK_SH)
if os.fork():
    print("PROGRESS 1 Working", file=sys.stderr, flush=True)
time.sleep(600)
"""


# The real command line, with work that never ends and that leaves a mark when it is unwound.
ENDLESS = """
import pathlib, signal, sys, time
import geoshare.cli
signal.signal(signal.SIGINT, signal.SIG_IGN)  # as under a QGIS started in the background
def work(prog_name):
    try:
        print("PROGRESS 1 Working", file=sys.stderr, flush=True)
        time.sleep(600)
    finally:
        pathlib.Path(sys.argv[1]).touch()
geoshare.cli.app = work
geoshare.cli.main()
"""


class Feedback:
    def __init__(self, *, cancel_on_progress=False):
        self.cancels = cancel_on_progress
        self.percents, self.labels, self.console, self.warnings = [], [], [], []
        self.setProgress, self.setProgressText = self.percents.append, self.labels.append
        self.pushConsoleInfo, self.pushWarning = self.console.append, self.warnings.append
        self.isCanceled = lambda: self.cancels and bool(self.percents)


def python(code, feedback, *words):
    return run([sys.executable, "-c", code, *words], feedback)


def program(path, text="echo geoshare 1.0"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def test_the_order_of_places(tmp_path, monkeypatch):
    monkeypatch.delenv("GEOSHARE_COMMAND", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(CommandError, match=r"(?s)not found.*python -m venv"):
        find_command()
    for folder in (".local/bin", "path"):
        expected = program(tmp_path / folder / "geoshare")
        assert find_command(remembered=str(tmp_path / "gone")) == expected
    remembered = program(tmp_path / "remembered")
    assert find_command(remembered=str(remembered)) == remembered
    named = program(tmp_path / "project/.venv/bin/geoshare")
    monkeypatch.setenv("GEOSHARE_COMMAND", str(tmp_path / "project"))
    assert find_command(remembered=str(remembered)) == named
    assert find_command(str(remembered)) == remembered
    with pytest.raises(CommandError, match=r"not found at .*typo"):
        find_command(str(tmp_path / "typo"))


@pytest.mark.parametrize(
    ("text", "message"), [("echo Python 3", "is not the geoshare"), ("exit 1", "not work")]
)
def test_another_or_a_broken_program_is_explained(tmp_path, text, message):
    with pytest.raises(CommandError, match=f"(?s){message}.*venv"):
        check_command(program(tmp_path / "geoshare", text), Feedback())


def test_qgis_environment_is_left_behind(monkeypatch):
    names = {"PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"}
    for name in (*names, "GEOSHARE_CACHE"):
        monkeypatch.setenv(name, "/qgis")
    seen = json.loads(python("import json, os; print(json.dumps(dict(os.environ)))", Feedback()))
    assert not names & set(seen)
    assert seen["GEOSHARE_CACHE"] == "/qgis"


def test_progress_warnings_and_results_are_passed_on():
    feedback = Feedback()
    code = "import sys; print(sys.argv[1], file=sys.stderr); print(sys.argv[2])"
    lines = "PROGRESS 0 Routing\nPROGRESS 50 Routing\nWarning: Łódź\nPROGRESS 100 Saving the plan"
    assert python(code, feedback, lines, "$HOME; `x`") == "$HOME; `x`"
    assert (feedback.percents, feedback.labels) == ([0, 50, 100], ["Routing", "Saving the plan"])
    assert (feedback.warnings, feedback.console) == (["Warning: Łódź"], ["$HOME; `x`"])


def test_a_refusal_is_the_commands_own_message():
    with pytest.raises(CommandError, match=r"^Error: bad row\.\nFix it\.$"):
        python("import sys; sys.exit(sys.argv[1])", Feedback(), "Warning: far\nError: bad row.\nFix it.")


def test_cancel_stops_a_stubborn_command_and_its_workers(tmp_path, monkeypatch):
    monkeypatch.setattr("geoshare.qgis_plugin.command._GRACE_S", 0.2)
    with pytest.raises(CancelledError):
        python(STUBBORN, Feedback(cancel_on_progress=True), str(tmp_path / "lock"))
    probe = "import fcntl, signal, sys; signal.alarm(60); fcntl.flock(open(sys.argv[1]), fcntl.LOCK_EX)"
    assert python(probe + "; print('free')", Feedback(), str(tmp_path / "lock")) == "free"


def test_cancel_lets_geoshare_tidy_up_even_where_interrupts_are_ignored(tmp_path):
    with pytest.raises(CancelledError):
        python(ENDLESS, Feedback(cancel_on_progress=True), str(tmp_path / "tidied"))
    assert (tmp_path / "tidied").exists()
