"""`--port http://HOST`: real meters on loopback, and servers that are not meters."""

import contextlib
import io
import math
import os
import socket
import subprocess
import sys
import threading

import pytest

import mainsmeter
from mainsmeter_tools.board import remote
from mainsmeter_tools.commands import status
from mainsmeter_tools.commands.watch.polling import Poller
from mainsmeter_tools.display.terminal import out
from support import old_release
from support.broker import free_port
from support.commands import command, refused
from support.watch import rows
from support.web import AWKWARD, serving, wiring

SECRET = "sésame"
JSON = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n"
READERS = ["status", "history", "watch"]


@pytest.fixture
def serve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(remote.PASSWORD, raising=False)
    with serving() as serve:
        yield serve


@contextlib.contextmanager
def answering(reply):
    """A server that gives these bytes to all, or with None stays silent. Gives its address."""

    def attend():
        with contextlib.suppress(OSError):
            while True:
                with listener.accept()[0] as connection:
                    connection.recv(4096)
                    connection.recv(1) if reply is None else connection.sendall(reply)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=attend, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


def test_status_ignores_proxies_and_exits_as_by_cable(serve, capsys, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    config = wiring()
    site = serve(config)
    result = command(capsys, "status", "--port", site.url + "#scale=days")
    assert result.code == 0 and "2,000 Hz" in result.out and "Firmware" not in result.out
    del config["currents"][0]["cal"]
    site.restart(config)
    result = command(capsys, "status", "--port", site.url)
    assert result.code == 1 and "Problem (config): uncalibrated" in result.out


def test_status_gives_each_load_of_the_diverter(serve):
    report = status.fetch(remote.Remote(serve().url))
    report["divert"] = {"loads": [
        {"name": "[b]tank", "state": "on", "share": 0.42, "reason": "", "diverted_wh": 1234},
        {"name": "floor", "state": "off", "share": 0, "reason": "no surplus", "diverted_wh": None},
    ]}  # fmt: skip
    with out.capture() as captured:
        out.print(status.summary(report))
    assert [" ".join(line.split()) for line in captured.get().splitlines()[-2:]] == [
        "divert [b]tank is on, on 42 % of the time, 1,234 Wh diverted",
        "divert floor is off (no surplus), on 0 % of the time",
    ]


def test_password_comes_from_the_environment_or_a_prompt(serve, capsys, monkeypatch):
    flags = "status", "--port", serve(wiring(web={"password": SECRET})).url
    assert f"put its web.password in {remote.PASSWORD}" in refused(capsys, *flags)

    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    monkeypatch.setattr("getpass.getpass", lambda _: SECRET)
    assert command(capsys, *flags).code == 0

    monkeypatch.setenv(remote.PASSWORD, "not-this")
    message = refused(capsys, *flags)
    assert "refused the password" in message and "not-this" not in message
    monkeypatch.setenv(remote.PASSWORD, SECRET)
    result = command(capsys, *flags)
    assert result.code == 0 and SECRET not in result.out + result.err


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (JSON + b'{"reading": {"cyc', "cut short"),
        (b"", "cut short"),
        (None, "took too long"),
        (JSON + b"[1, 2]", "does not answer as a mainsmeter"),
        (JSON + b'{"status": 7}', "does not answer as a mainsmeter"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<p>", "does not answer as a"),
        (b"HTTP/1.1 401 No\r\nWWW-Authenticate: Basic realm=x\r\n\r\n", "does not answer as a"),
        (b"SSH-2.0\r\n", "does not answer as a mainsmeter"),
    ],
    ids=range(8),
)
def test_bad_reply_is_put_in_words(name, reply, words, capsys, monkeypatch):
    if reply is None:
        monkeypatch.setattr(remote, "_SILENCE_S", 0.05)
    with answering(reply) as address:
        assert words in refused(capsys, name, "--port", address)


def test_redirect_is_not_followed(serve, capsys):
    with answering(f"HTTP/1.1 302 Found\r\nLocation: {serve().url}api/now\r\n\r\n".encode()) as url:
        assert "redirects elsewhere" in refused(capsys, "status", "--port", url)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("http://127.0.0.1:{}", "no meter answers at http://127.0.0.1:"),
        ("http://me:hunter2@127.0.0.1:{}", "leave the password out"),
        ("https://127.0.0.1:{}", "no HTTPS"),
        ("http://127.0.0.1:{}/api/now", "give --port http://HOST"),
        ("http://127.0.0.1:port", "give --port http://HOST"),
        ("http://", "give --port http://HOST"),
    ],
)
def test_address_that_will_not_do(address, words, capsys):
    message = refused(capsys, "status", "--port", address.format(free_port()))
    assert words in message and "hunter2" not in message


@pytest.mark.parametrize("arguments", ["deploy", "calibrate", "scope", "backup a.json", "bench"])
def test_other_commands_need_the_cable(arguments, serve, capsys):
    result = command(capsys, *arguments.split(), "--port", f"http://127.0.0.1:{free_port()}")
    assert result.code == 1 and "needs the cable" in result.err


def test_meter_with_no_history_says_how_to_keep_one(serve, capsys):
    assert 'add "history": {}' in refused(capsys, "history", "--port", serve().url)


def test_watch_prints_and_logs_the_latest_second(serve, capsys):
    site = serve(wiring(AWKWARD[1:], report_s=60), seconds=2.2)
    result = command(capsys, "watch", "--port", site.url, "--seconds", 0.01, "--csv", "log.csv")
    assert result.code == 0 and result.out.count("230.0 V") == 2 and "energy  total" in result.out
    assert [(row["channel"][:5], round(float(row["watts"]), -1)) for row in rows("log.csv")] == [
        ("'=1+1", 2300), ("Küche", 2300),
    ]  # fmt: skip


def test_watch_marks_holes_and_never_gives_unknown_power_as_zero(serve):
    site = serve(seconds=2.2)
    poller = Poller(remote.Remote(site.url))

    def flags_after(seconds):
        site.measure(seconds)
        return [reading["flags"] for reading in poller.poll(False).readings]

    assert [flags_after(s) for s in (0, 0, 1, 3)] == [[[]], [], [[]], [["gap"]]]
    site.volts = 0
    site.measure(3)
    (reading,) = poller.poll(True).readings
    assert math.isnan(reading["watts"]) and math.isnan(reading["channels"][0]["watts"])

    site.call("stop")
    assert "no meter answers" in poller.poll(False).warning
    site.restart(wiring("ab"))
    assert flags_after(2.2) == [["gap", "unplugged", "restarted"]]
    assert len(poller.poll(False).state["energy"]["channels"]) == 2


OLD_METER = """
import os, select, sys, time
import numpy as np
import mainsmeter
from mainsmeter_tools.demo_web.feeder import Feeder
from mainsmeter_tools.simulation import past

config, end = eval(sys.argv[1]), int(time.time())
past.fill(config, end - 4 * 3600, end, lambda times: np.full((1, len(times)), 1200.0))
feeder, volts = Feeder(config), 230
while True:
    for _ in range(50):
        feeder.turn(volts, [10])
    print(mainsmeter.__version__, flush=True)
    while not select.select([0], [], [], 0.002)[0]:
        feeder.service.attend_outputs()
    volts = int(os.read(0, 9))
"""


@pytest.mark.slow
def test_meter_of_an_earlier_release_works(tmp_path, capsys, monkeypatch):
    port = free_port()
    config = wiring(history={}, web={"port": port, "password": SECRET})
    flags = "--port", f"http://127.0.0.1:{port}"
    monkeypatch.setenv(remote.PASSWORD, SECRET)
    with contextlib.ExitStack() as stack:
        root = stack.enter_context(old_release._checkout(old_release.WITH_CORE))
        path = os.pathsep.join(str(root / folder) for folder in ("device", "boards", "tools"))
        meter = subprocess.Popen(
            [sys.executable, "-c", OLD_METER, repr(config)], cwd=tmp_path, bufsize=0,
            env=os.environ | {"PYTHONPATH": path}, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
        )  # fmt: skip
        stack.enter_context(meter)
        stack.callback(meter.kill)
        assert meter.stdout.readline().decode().strip() not in ("", mainsmeter.__version__)

        result = command(capsys, "status", *flags)
        assert result.code == 0 and "or earlier" in result.out and "History" in result.out
        assert command(capsys, "history", *flags).out.count("100 %") >= 3
        assert "230.0 V" in command(capsys, "watch", *flags, "--seconds", 0.01).out

        meter.stdin.write(b"0")
        meter.stdout.readline()
        printed = command(capsys, "watch", *flags, "--seconds", 0.01).out
        assert "- W" in printed and "no_voltage" in printed
