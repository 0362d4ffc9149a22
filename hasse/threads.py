"""One thread for the linear algebra, for as long as hasse is working.

numpy and scipy each bring a pool of threads that spin while they wait. The two pools slow each other down, and beside
one other busy process a fit took several times as long. Work on many responses is shared among processes instead.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from hasse.errors import fault

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_from_the_start: int | None = None  # the limit that was set before the libraries loaded


def wanted() -> int:
    text = os.environ.get("HASSE_THREADS") or "1"
    if not (text.isascii() and text.isdigit() and 0 < int(text) <= 1024):
        raise fault(f"HASSE_THREADS is {text}, which is not a number of threads", "set it to 1 or more, or unset it")
    return int(text)


def limit_this_process(count: int) -> None:
    """Limit the threads in a process of hasse's own. Libraries that load later then never start their pools."""
    global _from_the_start
    _from_the_start = None if "numpy" in sys.modules else count
    os.environ.update(dict.fromkeys((*_VARIABLES, "HASSE_THREADS"), str(count)))


@cache
def _pools() -> Any:
    import scipy.special  # noqa: F401  (It loads both libraries, and only those that are loaded can be limited.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


_setting = threading.Lock()


@contextmanager
def few_threads() -> Iterator[None]:
    """Limit the numerical libraries' threads within a block or a decorated function.

    The setting is the whole process's, so a call that finds it in use leaves it alone.
    """
    if not _setting.acquire(blocking=False):
        yield
        return
    changed = []
    try:
        count = wanted()
        for pool in _pools() if count != _from_the_start else ():
            if (before := pool.get_num_threads()) != count:
                changed.append((pool, before))
                pool.set_num_threads(count)
        yield
    finally:
        for pool, before in changed:
            pool.set_num_threads(before)
        _setting.release()
