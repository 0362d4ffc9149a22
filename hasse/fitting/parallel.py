"""Running independent tasks here, over a process pool, or on any concurrent.futures executor."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, TypeVar

from hasse.errors import fault

T = TypeVar("T")
_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Workers:
    jobs: int = 1
    executor: Executor | None = None
    progress: Callable[[int, int], None] | None = None  # tasks done, and tasks in all

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise fault(f"cannot run {self.jobs} jobs", "give 1 or more")

    def run(self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]) -> list[T | Exception]:
        """Results in the order of the tasks. A task that fails gives its exception and stops no other."""
        results: dict[int, T | Exception] = {}

        def collect(index: int, get: Callable[..., T], *arguments: Any) -> None:
            try:
                results[index] = get(*arguments)
            except Exception as error:
                results[index] = error
            if self.progress:
                self.progress(len(results), len(tasks))

        with ExitStack() as stack:
            executor = self.executor
            if executor is None and self.jobs > 1 and len(tasks) > 1:
                from concurrent.futures import ProcessPoolExecutor

                executor = ProcessPoolExecutor(min(self.jobs, len(tasks)), initializer=_prepare_worker)
                stack.callback(executor.shutdown, cancel_futures=True)
            if executor is None:
                for index, task in enumerate(tasks):
                    collect(index, function, *task)
            else:
                futures = {executor.submit(function, *task): index for index, task in enumerate(tasks)}
                for future in as_completed(futures):
                    collect(futures[future], future.result)
        return [results[index] for index in range(len(tasks))]


def _prepare_worker() -> None:
    import signal

    from threadpoolctl import threadpool_limits

    # The processes already fill the cores, and Ctrl-C is the parent's to handle.
    threadpool_limits(1)
    # A spawned worker has not loaded its BLAS yet, and one that loads later reads these.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
