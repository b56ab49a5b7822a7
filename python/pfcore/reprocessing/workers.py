"""Runs tasks on the local cores or a Dask cluster, and hands their results back in one thread."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from .. import _core
from ..errors import Error, InputError

_Result = TypeVar("_Result")

_MOST_THREADS = 12
"""Each holds a file or a block in memory. Polars and the core add threads of their own."""

# Seconds.
_WAIT_FOR_SCHEDULER = 10
_WAIT_FOR_WORKERS = 60


class Workers:
    """Tasks get only small arguments, and leave large results in the output folder.

    Attributes:
        machines: How many processes share the work. A task spreads over its process's cores.
    """

    def __init__(self, executor: Executor, machines: int) -> None:
        self.machines = machines
        self._executor = executor
        self._waiting: dict[Future[Any], Callable[[Any], object]] = {}
        self._done: SimpleQueue[Future[Any]] = SimpleQueue()

    def submit(
        self, then: Callable[[_Result], object], task: Callable[..., _Result], *arguments: object
    ) -> None:
        """Starts `task`. A later `collect` passes its result to `then`."""
        future = self._executor.submit(task, *arguments)
        self._waiting[future] = then
        future.add_done_callback(self._done.put)

    def collect(self, *, wait: bool) -> None:
        """Takes the results that are ready, or all of them. Raises what a task raised."""
        while self._waiting and (wait or not self._done.empty()):
            try:
                # Without a timeout, Windows would not let Ctrl-C in.
                future = self._done.get(timeout=1)
            except Empty:
                continue
            self._waiting.pop(future)(future.result())


def open_workers(scheduler: str | None) -> AbstractContextManager[Workers]:
    return _local() if scheduler is None else _cluster(scheduler)


@contextmanager
def _local() -> Iterator[Workers]:
    # Polars, the core and the disk all release the GIL. Spare threads work while others wait.
    threads = _core.settings.threads()
    pool = ThreadPoolExecutor(min(2 * threads, _MOST_THREADS) if threads > 1 else 1, "pfcore")
    try:
        yield Workers(pool, 1)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {address!r}")
    try:
        import distributed
    except ImportError:
        raise Error(
            "scheduler (--scheduler) needs Dask: install pfcore with its extra `cluster`, "
            "or run pip install 'dask[distributed]'"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_WAIT_FOR_SCHEDULER, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None
    try:
        yield Workers(client.get_executor(pure=False), _count_workers(client, address))
    except dask.KilledWorker:
        raise Error(
            "one task killed several workers, perhaps for lack of memory; see their logs, "
            "and run again to resume"
        ) from None
    except (CancelledError, dask.comm.CommClosedError, dask.client.ClosedClientError):
        raise Error(f"the scheduler at {address} dropped the job; run again to resume") from None
    finally:
        client.close()


def _count_workers(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS)
    except TimeoutError:
        raise Error(f"the scheduler at {address} has no workers; start `dask worker`") from None
    try:
        versions = client.run(_version, on_error="return")
    except ImportError as error:
        raise Error(f"each worker needs pfcore {_version()}: {error}") from None
    # A worker that has just died gives a connection error, and the scheduler will do without it.
    for worker, version in versions.items():
        if version != _version() and not isinstance(version, OSError):
            raise Error(f"each worker needs pfcore {_version()}, but {worker} answers: {version}")
    return max(len(versions), 1)


def _version() -> str:
    return _core.__version__
