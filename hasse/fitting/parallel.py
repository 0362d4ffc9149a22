"""Running independent tasks here, over a process pool, or on any concurrent.futures executor."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from hasse.errors import fault
from hasse.interrupts import ignoring_ctrl_c
from hasse.threads import few_threads, limit_this_process

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None  # tasks done, and tasks in all

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise fault(f"cannot run {self.jobs} jobs", "give 1 or more")
        if client := getattr(self.executor, "get_executor", None):  # Dask's own futures are of another kind.
            object.__setattr__(self, "executor", client(pure=False))
        if self.executor is not None and not hasattr(self.executor, "submit"):
            cause = f"a {type(self.executor).__name__} is no executor"
            raise fault(cause, "pass a concurrent.futures.Executor or a Dask Client, or use jobs=N")

    def run(self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T | Exception]:
        """Return the results in the order of the tasks. A task that fails gives its exception and stops no other."""
        results: dict[int, T | Exception] = {}

        def collect(index: int, get: Callable[[], T]) -> None:
            try:
                results[index] = get()
            except Exception as error:
                results[index] = error
            if self.progress:
                self.progress(len(results), len(tasks))

        def share(executor: Executor, indices: Sequence[int]) -> None:
            futures: dict[Future[T], int] = {}
            try:
                # A pool of ours starts its processes as the tasks come.
                with nullcontext() if executor is self.executor else ignoring_ctrl_c():
                    for index in indices:
                        futures[_submitted(executor, function, tasks[index])] = index
                for future in as_completed(futures):
                    collect(futures[future], future.result)
            finally:
                for future in futures if executor is self.executor else ():
                    future.cancel()  # After Ctrl-C, the caller's workers are not left with our work.

        if self.executor:
            share(self.executor, range(len(tasks)))
        elif self.jobs > 1 and len(tasks) > 1:
            with _pool(min(self.jobs, len(tasks))) as pool:
                share(pool, range(len(tasks)))
            # A process that dies takes every waiting task with it. Each gets another try, where it can harm no other.
            for index in [index for index, result in results.items() if isinstance(result, BrokenExecutor)]:
                with _pool(1) as pool:
                    share(pool, [index])
        else:
            for index, task in enumerate(tasks):
                collect(index, partial(function, *task))
        return [results[index] for index in range(len(tasks))]


def _submitted(executor: Executor, function: Callable[..., T], task: tuple[Any, ...]) -> Future[T]:
    try:
        return executor.submit(_limited, function, *task)
    except BrokenExecutor as error:
        future: Future[T] = Future()
        future.set_exception(error)
        return future


@few_threads()
def _limited(function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


def most_processes(wanted: int) -> int:
    """Return how many processes to start. Windows can wait on 63 handles, of which the pool keeps two."""
    return min(wanted, 61) if sys.platform == "win32" else wanted


@contextmanager
def _pool(count: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import Pipe

    signal, switch = Pipe(duplex=False)
    with (
        signal,
        switch,
        ProcessPoolExecutor(most_processes(count), initializer=_prepare_worker, initargs=(signal,)) as pool,
    ):
        try:
            yield pool
        except BaseException:
            switch.send(None)  # Otherwise leaving would wait for every task.
            raise


def _prepare_worker(stop: Any) -> None:
    import signal
    import threading

    from threadpoolctl import threadpool_limits

    # The processes already fill the cores, and Ctrl-C is the parent's to handle.
    limit_this_process(1)
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(stop,), daemon=True).start()


def _end_with_parent(stop: Any) -> None:
    """End this worker when its parent says so, or is killed."""
    from multiprocessing import connection, parent_process

    parent = parent_process()
    connection.wait([stop, parent.sentinel] if parent else [stop])
    os._exit(1)
