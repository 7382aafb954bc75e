"""`mainsmeter demo --web`."""

import signal
import socket
import subprocess
import sys
import time

import pytest

from support.broker import free_port
from support.web import get

WEEK_S = 7 * 86_400


def demo(port):
    command = [sys.executable, "-u", "-m", "mainsmeter_tools", "demo", "--web", "--web-port"]
    return subprocess.Popen(
        [*command, str(port)], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )  # fmt: skip


@pytest.mark.slow
def test_it_serves_a_healthy_meter_with_weeks_of_history_until_ctrl_c():
    port = free_port()
    with demo(port) as process:
        try:
            assert any(f"http://127.0.0.1:{port}/" in line for line in process.stdout)
            now = get(port, "/api/now").json()
            end = int(time.time()) // 3600 * 3600
            query = f"start={end - 8 * WEEK_S}&end={end}&step_s={WEEK_S}"
            weeks = get(port, "/api/history?" + query).json()
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.stdout.read().count("Traceback"), process.wait()) == (0, 0)
    assert now["status"]["problems"] == {} and now["reading"]["flags"] == []
    assert len(weeks) == 8 and all(week["total"]["export_wh"] > 1000 for week in weeks)


@pytest.mark.slow
def test_taken_port_is_refused_with_the_cure():
    with socket.create_server(("127.0.0.1", 0)) as other, demo(other.getsockname()[1]) as process:
        assert "--web-port" in process.stdout.read() and process.wait() == 1
