"""A real server, and Chromium to drive it. Without them these tests are skipped, unless HASSE_BROWSER names one."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec

import pytest
from interrupting import OWN_TERMINAL

PATIENCE = int(os.environ.get("HASSE_PATIENCE", 90)) * 1000  # for the page, which is slow on a busy machine


def need(found, what):
    if not found and not os.environ.get("HASSE_BROWSER"):
        pytest.skip(f"needs {what}")


@pytest.fixture
def serve(run, tmp_path):
    """Starts `hasse app` among copies of the examples, and gives its process with its `address`."""
    need(find_spec("nicegui"), "the app extra")
    environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    environment["HASSE_STATE"], servers = str(tmp_path / "state"), []

    def start(*arguments, **more):
        command = [sys.executable, "-m", "hasse", "app", *arguments, "--no-browser"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        server = subprocess.Popen(command, env=environment | more, **pipes, **(OWN_TERMINAL if os.name == "nt" else {}))
        servers.append(server)
        server.address = re.search(r"http\S+", server.stdout.readline())[0]
        return server

    yield start
    for server in servers:
        server.terminate()
        assert server.communicate(timeout=60)[1] == "" or server.returncode == -9  # A test may kill it.


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("HASSE_BROWSER") or shutil.which("chromium")
    need(program and find_spec("playwright") and find_spec("nicegui"), "Chromium, Playwright and the app extra")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def visit(browser, serve):
    """Opens the page. It may raise no error of its own, and ask nothing of any other server."""
    faults = []
    with ExitStack() as contexts:

        def open_page(*arguments, width=1280):
            server = serve(*arguments)
            context = contexts.enter_context(browser.new_context(viewport={"width": width, "height": 800}))
            page, own = context.new_page(), (server.address.split("?")[0], "data:", "blob:")
            page.server = server
            page.set_default_timeout(PATIENCE)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
            page.goto(server.address)
            page.get_by_role("tab", name="Start").wait_for()
            context.grant_permissions(["clipboard-read", "clipboard-write"])
            return page

        yield open_page
    assert faults == []
