"""A progress bar on standard error, for work that turns out to be slow."""

import itertools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

# Whether to show a bar, or a function to call with the steps done and the steps in all.
Progress = bool | Callable[[int, int], None]
_SLOW_FIT = 2  # seconds


@contextmanager
def progress_bar(wanted: Progress, title: str) -> Iterator[Callable[[int, int], None] | None]:
    if callable(wanted) or not wanted:
        yield wanted or None
        return
    from tqdm import tqdm

    with tqdm(desc=title, delay=0.5, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}") as bar:

        def update(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield update


@contextmanager
def fit_progress(wanted: Progress) -> Iterator[None]:
    """A search does not know how many steps it needs, so a function gets 0 as the steps in all."""
    if not wanted:
        yield
        return
    from hasse.fitting.newton import ON_STEP

    steps = itertools.count(1)
    with ExitStack() as stack:
        report = wanted if callable(wanted) else stack.enter_context(_clock())
        stack.callback(ON_STEP.reset, ON_STEP.set(lambda: report(next(steps), 0)))
        yield


@contextmanager
def _clock() -> Iterator[Callable[[int, int], None]]:
    """It runs on through long work that has no steps."""
    from tqdm import tqdm

    done = threading.Event()

    def run() -> None:
        while not done.wait(0.5):
            bar.update(0)

    with tqdm(delay=_SLOW_FIT, leave=False, miniters=0, bar_format="Fitting: step {n}, {elapsed}") as bar:
        (thread := threading.Thread(target=run, daemon=True)).start()
        try:
            yield lambda step, _: bar.update(step - bar.n)
        finally:
            done.set()
            thread.join()
