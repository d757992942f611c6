"""Run the last release beside this one, each in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

RELEASE = "8535193"
CHECKOUT = Path(__file__).resolve().parent.parent


class Run(NamedTuple):
    """What a process printed, and what it took. Its workers count in `processor_s`."""

    output: str
    wall_s: float
    processor_s: float
    peak_gb: float  # of the largest single process

    @property
    def result(self) -> Any:
        """The last line printed, read as JSON."""
        return json.loads(self.output.splitlines()[-1])


@contextmanager
def released() -> Iterator[Path]:
    """Unpack the release into a temporary folder. Its first run compiles, so do not time that one.

    `GEOSHARE_RELEASED` may name a folder that holds it already, which saves the compiling.
    """
    if folder := os.environ.get("GEOSHARE_RELEASED"):
        yield Path(folder)
        return
    packed = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=False)
    if packed.returncode:
        raise RuntimeError(f"This benchmark needs a git clone that holds commit {RELEASE}.")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
        yield Path(folder)


def run_python(code: Path, *arguments: object) -> Run:
    """Run Python with the geoshare in the folder `code`, and with no areas kept from earlier runs."""
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as errors:
        environment = os.environ | {"PYTHONPATH": str(code), "GEOSHARE_CACHE": cache}
        command, began = [sys.executable, "-P", *map(str, arguments)], time.perf_counter()
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
        ) as process:
            output = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - began
        if status:
            errors.seek(0)
            raise RuntimeError(f"A run of the code in {code} failed:\n{errors.read()}")
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Run(output, wall_s, usage.ru_utime + usage.ru_stime, peak_gb)


def planned(code: Path, study: Path, *options: object, out: Path | None = None) -> tuple[Run, float]:
    """Run the `plan` command, and return its NPV too."""
    with tempfile.TemporaryDirectory() as scratch:
        out = out or Path(scratch) / "plan"
        run = run_command(code, "plan", study, "--out", out, "--quiet", *options)
        return run, json.loads((out / "summary.json").read_text())["npv"]


def beside(run: tuple[Run, float], other: tuple[Run, float]) -> str:
    """Describe one result of `planned` against another."""
    (mine, npv), (theirs, their_npv) = run, other
    times = f"{mine.processor_s:.0f} s against {theirs.processor_s:.0f} s of processor time"
    ratio = mine.processor_s / theirs.processor_s
    return f"{times} ({ratio:.2f}×), {mine.peak_gb:.1f} GB; NPV {npv:,.0f} against {their_npv:,.0f}"


def run_command(code: Path, *arguments: object) -> Run:
    """Run the `geoshare` command of the folder `code`: `CHECKOUT`, or that from `released`."""
    return run_python(code, "-c", "from geoshare.cli import main; main()", *arguments)
