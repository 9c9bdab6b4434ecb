"""Running independent tasks: in this process, on local cores, or on a Dask cluster.

A task is a tuple of arguments for a function. A stage is the name of a list of tasks, as the
progress bar shows it.
"""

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
_UNTOUCHED = "Earlier results are untouched."

# Small batches save memory, but each sends the shared input again. A cluster gets the fewest,
# since its scheduler holds every task at once.
_BATCHES_PER_CORE = 12
_BATCHES_PER_CLUSTER_THREAD = 3
# A small input is cheap to send. More batches are allowed while batches x items is within this.
_CHEAP_TO_SEND = 500


@dataclass(frozen=True)
class Runner:
    """Maps a function over tasks, with the same results wherever they run.

    Attributes
    ----------
    jobs : int
        The local processes to use, or -1 for one on each core.
    client : distributed.Client or None
        The cluster to use in their place.
    progress : callable or None
        Is told how many tasks are done.
    """

    jobs: int
    client: Any
    progress: Progress | None

    def __call__(
        self, stage: str, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Any]:
        """Return ``function(*task)`` for each task, in order."""
        if self.client is not None:
            stream = _run_on_cluster(self.client, function, tasks)
        elif len(tasks) > 1 and self._count_workers() > 1:
            stream = _run_on_cores(self.jobs, function, tasks)
        else:
            stream = (_run_on_one_thread(function, task) for task in tasks)
        report = self.progress or (lambda *_: None)
        report(stage, 0, len(tasks))
        results = []
        for result in stream:
            results.append(result)
            report(stage, len(results), len(tasks))
        return results

    @contextmanager
    def start_in_background(self, module: str, tasks: int) -> Iterator[None]:
        """Start the local workers in the background, while the block prepares their tasks.

        Parameters
        ----------
        module : str
            The module that each worker imports meanwhile.
        tasks : int
            How many tasks are coming. A single one needs no worker.
        """
        if self.client or min(self._count_workers(), tasks) == 1:
            yield
            return
        imports = _run_on_cores(self.jobs, _prepare_worker, [(module,)] * self._count_workers())
        with ThreadPoolExecutor(1) as thread:
            startup = thread.submit(list, imports)
            yield
            startup.result()

    def _count_workers(self) -> int:
        """Count the tasks that can run at once."""
        if self.client:
            with _explain_lost_scheduler(self.client):
                threads = sum(self.client.nthreads().values())
            return max(threads, 1)  # workers may be restarting
        if self.jobs == 1:
            return 1
        from joblib import effective_n_jobs

        return effective_n_jobs(self.jobs)

    def stop_workers(self) -> None:
        """Stop the local workers, and take back the memory that they and finished tasks hold."""
        if not self.client and self._count_workers() > 1:
            from joblib.externals.loky import get_reusable_executor

            get_reusable_executor(reuse=True).shutdown(kill_workers=True)
        memory.release_unused()

    def deal_into_batches(self, items: Sequence[Any]) -> list[Sequence[Any]]:
        """Deal items into batches, as cards are dealt, each batch to be one task.

        This is for tasks that all need an input that grows with the number of items, as every
        target needs every source's estimates.
        """
        n_workers = self._count_workers()
        if n_workers == 1 and not self.client:  # nothing is sent
            n_batches = len(items)
        else:
            per_worker = _BATCHES_PER_CLUSTER_THREAD if self.client else _BATCHES_PER_CORE
            most_batches = max(per_worker * n_workers, _CHEAP_TO_SEND // len(items))
            n_batches = min(len(items), most_batches)
        return [items[start::n_batches] for start in range(n_batches)]


class Parcel(Generic[T]):
    """An input of many tasks. It is pickled once, and unpickled once in each worker."""

    def __init__(self, content: T) -> None:
        self.content = content

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self.content, pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_parcel, (self._pickled,)


@lru_cache(maxsize=1)
def _unpickle_parcel(pickled: bytes) -> Parcel[Any]:
    """Rebuild a parcel in a worker. The cache serves that worker's later tasks."""
    return Parcel(pickle.loads(pickled))


@contextmanager
def open_runner(jobs: int, scheduler: str | None, progress: Progress | None) -> Iterator[Runner]:
    """Yield a runner on `jobs` local cores, or on a cluster if `scheduler` gives its address."""
    if jobs != -1:
        check_count("jobs (or -1 for every core)", jobs, 1)
    client = _connect(scheduler) if scheduler else None
    try:
        yield Runner(jobs, client, progress)
    finally:
        if client is not None:
            client.close()


@cache
def _find_thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _run_on_one_thread(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """Run a task with BLAS held to one thread."""
    # The matrices are small, so BLAS threads only contend; they also change the rounding.
    with _find_thread_pools().limit(limits=1):
        return function(*task)


def _prepare_worker(module: str) -> None:
    """Tune a new worker's memory, and import the module that its tasks will need."""
    memory.keep_freed_pages()
    import_module(module)


def _run_in_worker(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    """Run a task in a worker, which gives back its free memory before and after."""
    memory.trim_heap()  # the last task's arrays, and this one's pickle
    result = _run_on_one_thread(function, task)
    memory.trim_heap()
    return result


def _run_on_cores(
    jobs: int, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield each task's result, in order, from `jobs` local processes."""
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    memory.release_unused()
    pool = Parallel(n_jobs=jobs, return_as="generator", max_nbytes=None)
    try:
        yield from pool(delayed(_run_in_worker)(function, task) for task in tasks)
    except TerminatedWorkerError as error:
        raise InputError(
            "A worker process died, most likely because the machine ran out of memory. Use fewer "
            "processes, as with --jobs 1, or read fewer regions or periods. "
            f"{_UNTOUCHED}"
        ) from error


def _connect(address: str) -> Any:
    """Return a client of the Dask scheduler at this address, which must have a worker."""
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
    """Tell whether a worker is there, or joins within the time that Dask allows to connect."""
    import dask.config

    try:
        client.wait_for_workers(1, timeout=dask.config.get("distributed.comm.timeouts.connect"))
    except TimeoutError:
        return False
    return True


@contextmanager
def _explain_lost_scheduler(client: Any) -> Iterator[None]:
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


def _run_on_cluster(
    client: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield each task's result, in order, from the cluster of a Dask client."""
    with _explain_lost_scheduler(client):
        # Inputs travel inside the task, not by scatter, so the scheduler can rerun a lost one.
        futures = [client.submit(_run_in_worker, function, task, pure=False) for task in tasks]
        for future in futures:
            yield _await_result(client, future)


def _await_result(client: Any, future: Any) -> Any:
    """Wait for a task's result, while there are workers. Dask itself would wait for ever."""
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
