"""`mainsmeter demo --web`."""

import signal
import socket
import subprocess
import sys
import time

import pytest

from mainsmeter_tools.commands.demo import web as demo_web
from mainsmeter_tools.simulation.circuits import house_config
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


@pytest.mark.slow
def test_config_gives_its_circuits_and_none_of_its_servers(monkeypatch):
    monkeypatch.setattr(demo_web, "_PAST_S", 2 * 86_400)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        theirs = {"host": "127.0.0.1", "port": server.getsockname()[1]}
        given = house_config("mcp3208") | {
            "mqtt": theirs,
            "wifi": {"ssid": "a", "ntp": "127.0.0.1"},
        }
        given["currents"][3] |= {"reverse": True, "voltage_lag_deg": 120, "cal": 5}
        with demo_web.running(free_port(), 6, given) as running:
            meter = running._feeder.service.meter
            status, average = meter.status(), meter.average()
            [days] = meter.history(0, 10**10, 10**10)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert list(status["outputs"]) == ["web"] and "clock" not in status and not status["problems"]
    assert average.flags == [] and 90 < average["rest"].watts < 600
    assert all(channel.watts > -1 for channel in average.channels[1:])
    solar = days["channels"][1]
    assert solar["import_wh"] > 5000 and not solar["export_wh"]
