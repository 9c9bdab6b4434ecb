"""Running independent tasks: in this process, on local cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from ..errors import InputError
from . import memory
from .text import check_count
from .types import Progress

CONNECT_SECONDS = 3
WORKER_SECONDS = 30
_SENT = 500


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

    @property
    def _width(self) -> int:
        """How many tasks can run at once."""
        if self.client or self.jobs == 1:
            return sum(self.client.nthreads().values()) if self.client else 1
        from joblib import effective_n_jobs

        return effective_n_jobs(self.jobs)

    def batches(self, items: Sequence[Any]) -> list[Sequence[Any]]:
        """Deal out items whose tasks share an input that grows with their number.

        Small batches save memory, but each sends that input again. So many items get few batches.
        """
        number = min(len(items), max(3 * self._width, _SENT // len(items)))
        if self._width == 1 and not self.client:
            number = len(items)
        return [items[start::number] for start in range(number)]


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


def _in_worker(function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
    memory.trim()  # the last task's arrays, and this one's pickle
    return _on_one_thread(function, task)


def _on_cores(
    jobs: int, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    from joblib import Parallel, delayed

    memory.release()
    pool = Parallel(n_jobs=jobs, return_as="generator", max_nbytes=None)
    return pool(delayed(_in_worker)(function, task) for task in tasks)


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
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError as error:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start one: dask worker {address}"
        ) from error
    return client


def _on_cluster(
    client: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    # Inputs travel inside the task, not by scatter, so the scheduler can rerun a lost one.
    futures = [client.submit(_in_worker, function, task, pure=False) for task in tasks]
    for future in futures:
        yield future.result()
