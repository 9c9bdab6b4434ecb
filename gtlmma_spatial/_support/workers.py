"""Running independent tasks: in this process, on local cores, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from importlib import import_module
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from ..errors import InputError
from . import memory
from .text import check_count
from .types import Progress

T = TypeVar("T")
CONNECT_SECONDS = 3
_SENT = 500
_UNTOUCHED = "Earlier results are untouched."


@dataclass(frozen=True)
class Runner:
    """Maps a function over tasks, with the same results wherever they run."""

    jobs: int
    client: Any
    progress: Progress | None

    def __call__(
        self, stage: str, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Any]:
        """The result of each tuple of arguments, in order."""
        if self.client is not None:
            stream = _on_cluster(self.client, function, tasks)
        elif len(tasks) > 1 and self._width > 1:
            stream = _on_cores(self.jobs, function, tasks)
        else:
            stream = (_on_one_thread(function, task) for task in tasks)
        report = self.progress or (lambda *_: None)
        report(stage, 0, len(tasks))
        results = []
        for result in stream:
            results.append(result)
            report(stage, len(results), len(tasks))
        return results

    @contextmanager
    def starting(self, module: str, tasks: int) -> Iterator[None]:
        """Have local workers start and import a module, while this process prepares their tasks."""
        if self.client or min(self._width, tasks) == 1:
            yield
            return
        started = _on_cores(self.jobs, _imported, [(module,)] * self._width)
        with ThreadPoolExecutor(1) as thread:
            waiting = thread.submit(list, started)
            yield
            waiting.result()

    @property
    def _width(self) -> int:
        """How many tasks can run at once."""
        if self.client:
            with _reaching(self.client):
                return max(sum(self.client.nthreads().values()), 1)  # workers may be restarting
        if self.jobs == 1:
            return 1
        from joblib import effective_n_jobs

        return effective_n_jobs(self.jobs)

    def dismiss(self) -> None:
        """Take back the memory that idle workers and finished tasks hold."""
        if not self.client and self._width > 1:
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
        memory.release()

    def batches(self, items: Sequence[Any]) -> list[Sequence[Any]]:
        """Deal out items whose tasks share an input that grows with their number.

        Small batches save memory, but each sends that input again. So many items get few batches,
        and fewest on a cluster, whose scheduler holds every task at once.
        """
        number = min(len(items), max((3 if self.client else 12) * self._width, _SENT // len(items)))
        if self._width == 1 and not self.client:
            number = len(items)
        return [items[start::number] for start in range(number)]


class Parcel(Generic[T]):
    """An input of many tasks. It is pickled once, and unpickled once in each worker."""

    def __init__(self, content: T) -> None:
        self.content = content

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self.content, pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return _opened, (self._pickled,)


@lru_cache(maxsize=1)
def _opened(pickled: bytes) -> Parcel[Any]:
    return Parcel(pickle.loads(pickled))


@contextmanager
def workers(jobs: int, scheduler: str | None, progress: Progress | None) -> Iterator[Runner]:
    """Yield a runner on local cores, or on the cluster if a scheduler is named."""
    if jobs != -1:
        check_count("jobs (or -1 for every core)", jobs, 1)
    client = _connect(scheduler) if scheduler else None
    try:
        yield Runner(jobs, client, progress)
    finally:
        if client is not None:
            client.close()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _on_one_thread(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    # The matrices are small, so BLAS threads only contend; they also change the rounding.
    with _thread_pools().limit(limits=1):
        return function(*task)


def _imported(module: str) -> None:
    memory.keep()
    import_module(module)


def _in_worker(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    memory.trim()  # the last task's arrays, and this one's pickle
    result = _on_one_thread(function, task)
    memory.trim()
    return result


def _on_cores(
    jobs: int, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    memory.release()
    pool = Parallel(n_jobs=jobs, return_as="generator", max_nbytes=None)
    try:
        yield from pool(delayed(_in_worker)(function, task) for task in tasks)
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process died, most likely because the machine ran out of memory. Use fewer "
            "processes, as with --jobs 1, or read fewer regions or periods. "
            f"{_UNTOUCHED}"
        ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. Install the extra from the checkout: pip install ".[dask]"'
        ) from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS} s. Check the "
            "address (tcp://HOST:PORT), or leave out --scheduler to run on this machine."
        ) from error
    if not _has_workers(client):
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start one: dask worker {address}"
        )
    return client


def _has_workers(client: Any) -> bool:
    """Whether a worker is there, or joins within the time that Dask allows for connecting."""
    import dask.config

    try:
        client.wait_for_workers(1, timeout=dask.config.get("distributed.comm.timeouts.connect"))
    except TimeoutError:
        return False
    return True


@contextmanager
def _reaching(client: Any) -> Iterator[None]:
    """Turn the loss of the scheduler into a message."""
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        yield
    except Exception as error:
        lost = isinstance(error, CancelledError | ClosedClientError | CommClosedError)
        if not lost and client.status == "running":
            raise
        raise InputError(
            "The Dask scheduler stopped, or the connection to it was lost. Check that it is up, "
            f"and run again. {_UNTOUCHED}"
        ) from error


def _on_cluster(
    client: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    with _reaching(client):
        # Inputs travel inside the task, not by scatter, so the scheduler can rerun a lost one.
        futures = [client.submit(_in_worker, function, task, pure=False) for task in tasks]
        for future in futures:
            yield _awaited(client, future)


def _awaited(client: Any, future: Any) -> Any:
    """A task's result. Dask itself would wait for ever for a worker to run it."""
    from distributed import KilledWorker

    while True:
        try:
            return future.result(timeout=1)
        except KilledWorker as error:
            raise InputError(
                "The same task killed one Dask worker after another, most likely by running out "
                "of memory. Give each worker more (dask worker --memory-limit), or read fewer "
                f"regions or periods. {_UNTOUCHED}"
            ) from error
        except TimeoutError:
            if future.status == "error" and isinstance(future.exception(), TimeoutError):
                raise  # the task's own
            if not _has_workers(client):
                raise InputError(
                    "Every Dask worker has gone and none came back, most likely because they ran "
                    "out of memory or their jobs ended. See their logs, start them again and "
                    f"rerun. {_UNTOUCHED}"
                ) from None
