"""Whom the server answers, and what it leaves behind."""

import http.client
import os
import signal
import socket
from urllib.parse import urlsplit

import psutil
import pytest
from interrupting import press_ctrl_c, wait_for_two_workers

from hasse.app.commands import flags
from hasse.app.experiment import Experiment
from hasse.app.inputs import LARGEST_UPLOAD
from hasse.app.session import Session
from hasse.app.table import Table


def test_only_its_own_page_with_the_token_is_answered(serve):
    address = urlsplit(serve().address)
    own, token = address.netloc, address.query.removeprefix("token=")

    def ask(path, method="GET", **headers):
        connection = http.client.HTTPConnection(own, timeout=60)
        connection.request(method, path, headers={name.replace("_", "-"): value for name, value in headers.items()})
        answer = connection.getresponse()
        connection.close()
        return answer

    assert len(token) > 30
    page, cookie = f"/?token={token}", f"hasse-{address.port}={token}"
    first = ask(page)
    assert first.status == 200 and first.getheader("Set-Cookie").startswith(cookie)
    assert "default-src 'self'" in first.getheader("Content-Security-Policy")
    assert (
        ask("/", Cookie=cookie, Origin=f"http://{own}").status
        == ask(page, Host=f"localhost:{address.port}").status
        == 200
    )
    socket_path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="
    assert ask(socket_path, Cookie=cookie, **upgrade).status == 101
    refused = [
        ask("/"),
        ask("/?token=%C3%A9"),
        ask(page[:-1]),
        ask("/favicon.ico"),
        ask(page, Host=f"other.example:{address.port}"),
        ask(page, Origin="http://other.example"),
        ask(page, Origin="null"),
        ask("/", Cookie=cookie, Sec_Fetch_Site="same-site"),
        ask(socket_path, **upgrade),
        ask(socket_path, Cookie=cookie, Origin="http://127.0.0.1:1", **upgrade),
    ]
    assert [answer.status for answer in refused] == [403] * len(refused)
    assert all(answer.getheader("Set-Cookie") is None for answer in refused)
    assert ask(page, "POST", Content_Length=str(2 * LARGEST_UPLOAD)).status == 413
    assert ask(page, "POST", Transfer_Encoding="chunked").status == 411
    assert ask("/oats.csv", Cookie=cookie).status == 404


@pytest.mark.skipif("WINEPREFIX" in os.environ, reason="Wine has no table of connections")
def test_it_listens_on_this_computer_alone(serve):
    server = serve()
    listening = [c.laddr for c in psutil.Process(server.pid).net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(server.address).port)]


def test_stopping_leaves_no_process_and_no_file(serve, tmp_path_factory):
    folder, before = tmp_path_factory.mktemp("temporary"), set(os.listdir())
    server = serve("oats.hasse", "oats.csv", TMPDIR=str(folder))
    children = psutil.Process(server.pid).children(recursive=True)
    assert len(children) >= 2 and list(folder.rglob("oats.csv"))
    if os.name == "nt":  # There, to terminate a process is to kill it.
        wait_for_two_workers(server)
        press_ctrl_c(server)
    else:
        for child in children:  # Ctrl-C reaches them too, perhaps while they are still starting.
            child.send_signal(signal.SIGINT)
        server.terminate()
    assert server.wait(60) == 0 and psutil.wait_procs(children, 60)[1] == []
    assert list(folder.iterdir()) == [] and set(os.listdir()) - {"state"} == before


def test_without_the_extra_it_says_what_to_install(run, monkeypatch):
    monkeypatch.setattr("hasse.app.server.find_spec", lambda name: None)
    done = run("app")
    assert done.code == 2 and 'pip install ".[app]"' in done.err


def test_faults_at_the_start(run, monkeypatch):
    monkeypatch.setattr("hasse.app.server.find_spec", lambda name: True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen on port" in run(f"app --port {taken.getsockname()[1]}").err
    assert "no such port" in run("app --port 70000").err
    assert "did you mean oats.hasse?" in run("app oat.hasse").err


@pytest.mark.parametrize("name", ["../../up.csv", "-", "..", "C:\\up.csv", "a\0b", "x" * 400])
def test_an_upload_stays_in_the_private_folder(name, tmp_path):
    path = Session(tmp_path).stored(name, b"y")
    assert path.resolve().parent.parent == tmp_path and path.name[0] not in "-."


def test_answers_add_up_to_a_command(tmp_path):
    table = Table(Session(tmp_path).stored("a b.csv", b""))
    for options in ({"skip_lines": [3]}, {"skip_lines": [5, 3]}, {"missing": ["-9"]}, {"columns": {"y": 2}}):
        table = table.with_options(options)
    command = Experiment(table=table).inputs.command("check")
    quoted = '"a b.csv" --skip-line "3,5"' if os.name == "nt" else "'a b.csv' --skip-line 3,5"
    assert command == f"hasse check design.hasse {quoted} --missing=-9 --column y=2"
    assert flags({"fill_down": True, "variances": {"M": [1.0, 0.1**2]}}) == ["--fill-down", "--variance", "M=1,0.01"]
