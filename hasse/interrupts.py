"""Starting processes that leave Ctrl-C to their parent."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def ignoring_ctrl_c() -> Iterator[None]:
    """Ignore Ctrl-C for a moment. A process that is started meanwhile ignores it even while it loads its libraries."""
    if threading.current_thread() is not threading.main_thread():  # No other may change a handler.
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    _ignore_in_console(True)
    try:
        yield
    finally:
        _ignore_in_console(False)
        signal.signal(signal.SIGINT, signal.SIG_DFL if handler is None else handler)


def _ignore_in_console(ignore: bool) -> None:
    """Windows passes on this setting to a new process, and not Python's."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, ignore)
