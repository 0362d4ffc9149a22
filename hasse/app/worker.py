"""The processes that do the work, so that the page stays alive and any work can be cancelled."""

import asyncio
import multiprocessing
import signal
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from hasse.app import jobs
from hasse.app.messages import Message, failure
from hasse.interrupts import ignoring_ctrl_c

# A job that is no longer wanted may go on this many seconds, since a new process takes about as long to start.
_GRACE = 1.5


class SupersededError(Exception):
    """A newer job of the same kind was asked for."""


class CancelledError(Exception):
    """The user cancelled the job."""


class FailedError(Exception):
    def __init__(self, messages: list[Message]) -> None:
        self.messages = messages


@dataclass
class Status:
    key: str
    title: str
    share: float | None = None  # done, if that is known
    start: float = field(default_factory=time.monotonic)


class Worker:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.status: Status | None = None
        self._lock = asyncio.Lock()
        self._wanted: dict[str, Status] = {}
        self._closed = False
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process, self._sound = context.Process(target=_work, args=(theirs, self.folder), daemon=True), True
        with ignoring_ctrl_c():
            self._process.start()
        theirs.close()

    async def run(self, key: str, title: str, job: Callable[..., Any], *arguments: Any) -> Any:
        """Run a job when its turn comes, and return its result. Of those with one `key`, only the newest counts."""
        self.forget(key)
        self._wanted[key] = status = Status(key, title)
        async with self._lock:
            self._check(status)
            self.status = status
            try:
                worked, result = await asyncio.to_thread(self._exchange, status, job, arguments)
            finally:
                self.status = None
                if not (self._sound or self._closed):
                    self._end()
                    self._start()
        self._check(status)
        if not worked:
            raise FailedError(result)
        return result

    def _check(self, status: Status) -> None:
        if status.key not in self._wanted:
            raise CancelledError
        if self._wanted[status.key] is not status:
            raise SupersededError

    def _exchange(self, status: Status, job: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
        try:
            self._pipe.send((job, arguments))
            while isinstance(answer := self._pipe.recv(), float):
                status.share = answer
            return answer
        except (EOFError, OSError):
            self._sound = False
            return False, [Message("error", "The work stopped, perhaps for lack of memory.", "Try a smaller model.")]

    def forget(self, key: str) -> None:
        """Give up the job with this key, whose result is out of date."""
        self._wanted[key] = Status(key, "")
        if self.status and self.status.key == key:
            asyncio.get_running_loop().call_later(_GRACE, self._interrupt, self.status)

    def cancel(self) -> None:
        self._wanted.clear()
        self._interrupt(self.status)

    def _interrupt(self, status: Status | None) -> None:
        if status and self.status is status:
            self._sound = False
            self._process.kill()

    def _end(self) -> None:
        self._process.kill()
        self._process.join()

    def stop(self) -> None:
        self._closed = True
        self._wanted.clear()
        self._end()


class Workers:
    """The two workers: one follows the typing, and one does all else."""

    def __init__(self, folder: Path) -> None:
        self.quick, self.slow = Worker(folder), Worker(folder)

    def __enter__(self) -> Self:
        return self

    def stop(self) -> None:
        self.quick.stop()
        self.slow.stop()

    def __exit__(self, *_: object) -> None:
        self.stop()


def _work(pipe: Any, folder: Path) -> None:
    if sys.platform == "win32":  # It sends Ctrl-Break, too, to every process of the console.
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    tempfile.tempdir = str(folder)  # What a cancelled job leaves then goes when the server stops.
    warnings.simplefilter("ignore")  # Each is also among the notes.
    for slow_to_load in ("pandas", "scipy.sparse", "matplotlib.figure"):
        import_module(slow_to_load)
    jobs.warm_up()
    jobs.reports_to(lambda done, total: pipe.send(done / max(total, 1)))
    with suppress(EOFError, OSError):  # The server has gone.
        while True:
            job, arguments = pipe.recv()
            try:
                answer = True, job(*arguments)
            except Exception as error:
                answer = False, failure(error, arguments[0])
            pipe.send(answer)
