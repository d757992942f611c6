"""The one seam for long work: local processes by default, or a Dask cluster."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

from geoshare import __version__
from geoshare.errors import GeoshareError, InputError
from geoshare.progress import reporting

Key = TypeVar("Key")
Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S, _WORKER_TIMEOUT_S = 10, 60


def cores() -> int:
    """The number of cores that this process may use, by its affinity and its container's quota."""
    from loky import cpu_count

    return int(cpu_count())


@dataclass(frozen=True, kw_only=True)
class Workers:
    """Where tasks run: on `count` local processes (by default one per core), or through a Dask scheduler."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"--workers is {self.count}. Give 1 or more.")

    def run(
        self, function: Callable[[Task], Result], tasks: Iterable[tuple[Key, Task]]
    ) -> Iterator[tuple[Key, Result]]:
        """Yield each task's key and result as it finishes. Tasks carry their data, and are made as needed."""
        remaining = iter(tasks)
        first = list(islice(remaining, 2))
        remaining = chain(first, remaining)
        if not first or (self.scheduler is None and (len(first) == 1 or (self.count or cores()) == 1)):
            for key, task in remaining:
                yield key, _call(function, task, __version__)
            return
        with self._executor() as (executor, slots):
            running: dict[Future[Result], Key] = {}
            while True:
                for key, task in islice(remaining, 2 * slots - len(running)):
                    running[executor.submit(_call, function, task, __version__)] = key
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()

    @contextmanager
    def _executor(self) -> Iterator[tuple[Executor, int]]:
        """Yield an executor, and how many tasks it runs at once."""
        if self.scheduler is not None:
            with _dask_client(self.scheduler) as client:
                yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
            return
        # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in users' scripts.
        from loky import ProcessPoolExecutor

        count = self.count or cores()
        pool = ProcessPoolExecutor(
            count, initializer=_end_with, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
        )
        try:
            yield pool, count
        except BrokenExecutor as error:
            raise GeoshareError(
                "A worker process died, most likely for lack of memory. Run again with fewer --workers."
            ) from error
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def _dask_client(address: str) -> Iterator[Any]:
    try:
        import distributed
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In the geoshare folder, run: pip install ".[dask]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address, which "
            "`dask scheduler` prints when it starts."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"--scheduler {address} has no workers. Start one: dask worker {address}"
            ) from None
        try:
            yield client
        except distributed.KilledWorker as error:
            raise GeoshareError(
                "One task killed several Dask workers. Give the workers more memory."
            ) from error
        except (CancelledError, asyncio.CancelledError, CommClosedError, ClosedClientError) as error:
            raise GeoshareError(
                f"The Dask scheduler at {address} was lost, or cancelled the work. Start it again and repeat "
                "the command: the areas that were finished are kept."
            ) from error


def _call(function: Callable[[Task], Result], task: Task, version: str) -> Result:
    if version != __version__:
        raise InputError(
            f"A worker has geoshare {__version__}, not {version}. Install one version everywhere."
        )
    with reporting():
        return function(task)


def _end_with(parent: int) -> None:
    """Stop a worker whose parent was killed, which would otherwise leave it waiting for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
