"""Ctrl-C, as a terminal sends it: to a command and to every process that it has started."""

import os
import signal
import subprocess
import sys
import time

import psutil

# Options of Popen that give a command a terminal of its own.
OWN_TERMINAL = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {"start_new_session": True}
# On Windows, only a process that has joined a console may send it a key.
_IN_ITS_CONSOLE = """
import ctypes, sys
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.SetConsoleCtrlHandler(None, True)
assert windows.GenerateConsoleCtrlEvent(0, 0)
"""


def until(condition):
    """The deadline only keeps a failure from hanging."""
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5 if os.name == "nt" else 0.02)
    return found


def wait_for_two_workers(command):
    """Workers load numpy once they are ready."""

    def at_work(child):
        try:
            if os.name == "nt":
                return any("numpy" in library.path for library in child.memory_maps())
            return child.cpu_times().user > 0.2
        except psutil.NoSuchProcess:  # It was no worker, and has ended.
            return False

    until(lambda: sum(map(at_work, psutil.Process(command.pid).children(recursive=True))) >= 2)


def press_ctrl_c(command):
    if os.name == "nt":
        subprocess.run([sys.executable, "-c", _IN_ITS_CONSOLE, str(command.pid)], check=True, timeout=120)
    else:
        os.killpg(command.pid, signal.SIGINT)
