"""Keep finished areas, so that an interrupted run resumes."""

import hashlib
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TypeVar

import geoshare
from geoshare.cache import cache_folder
from geoshare.executor import Workers
from geoshare.inputs.gathered import Inputs
from geoshare.notes import logger
from geoshare.planning.memory import digest
from geoshare.progress import step

Result = TypeVar("Result")

KEPT_DAYS = 30
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "geopandas", "shapely", "pyproj", "pvlib", "cvxpy")


def run_kept(
    function: Callable[[Inputs], Result],
    tasks: Iterable[tuple[str, Inputs]],
    workers: Workers,
    *,
    label: str,
    total: int,
) -> dict[str, Result]:
    """Run a function on each area, unless its result for the very same inputs and code is kept.

    Results are pickles, so they live in the user's own cache and never in a folder that gets passed around.
    """
    folder, names = cache_folder("areas"), []
    results: dict[str, Result] = {}
    _forget_old(folder)
    with step(label, total) as advance:

        def unfinished() -> Iterator[tuple[tuple[str, Path], Inputs]]:
            for name, inputs in tasks:
                names.append(name)
                file = folder / f"{digest([function.__name__.encode(), _code(), *inputs.contents()])}.pickle"
                if (content := _read(file)) is None:
                    yield (name, file), inputs
                else:
                    results[name] = pickle.loads(content)
                    advance(1)

        fresh = 0
        for (name, file), result in workers.run(function, unfinished()):
            _write(file, pickle.dumps(result))
            results[name] = result
            fresh += 1
            advance(1)
    if fresh < len(names):
        logger.info("%s: %d of %d were kept from an earlier run.", label, len(names) - fresh, len(names))
    return {name: results[name] for name in names}


@cache
def _code() -> bytes:
    sources = [file.read_bytes() for file in sorted(Path(geoshare.__file__).parent.rglob("*.py"))]
    return digest([*sources, *(metadata.version(name).encode() for name in _LIBRARIES)]).encode()


def _read(file: Path) -> bytes | None:
    """A file's content, unless it is missing or damaged."""
    try:
        stored = file.read_bytes()
        file.touch()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def _write(file: Path, content: bytes) -> None:
    part = file.with_suffix(f".{os.getpid()}")
    try:
        part.write_bytes(hashlib.sha256(content).digest() + content)
        part.replace(file)
    except OSError as error:
        logger.warning(
            "A finished area could not be kept in %s (%s); the run goes on.", file.parent, error.strerror
        )


def _forget_old(folder: Path) -> None:
    for file in folder.iterdir():
        with suppress(OSError):  # another run may be doing the same
            if file.stat().st_mtime < time.time() - KEPT_DAYS * 86_400:
                file.unlink()
