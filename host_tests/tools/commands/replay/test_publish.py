"""`mainsmeter replay --publish`."""

import json
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from mainsmeter_tools import cli
from mainsmeter_tools.simulation import live
from support.broker import HOST, PASSWORD, free_port
from support.outputs import as_emonhub_reads


@pytest.fixture
def clock(monkeypatch):
    """Each nap passes 50 ms of the replay's time."""
    clock = SimpleNamespace(seconds=0.0)
    clock.monotonic = lambda: clock.seconds

    def sleep(_):
        time.sleep(0.001)
        clock.seconds += 0.05

    clock.sleep = sleep
    monkeypatch.setattr(live, "time", clock)
    return clock


@pytest.fixture
def replay(tmp_path, monkeypatch, capsysbinary, clock):
    """Publishes 230 V and 40 A. Returns the exit status, standard output and standard error."""

    def run(seconds, **config):
        wave = np.sqrt(2) * np.sin(np.arange(round(seconds * 2000)) * np.pi / 20)
        recording, path = tmp_path / "mains.csv", tmp_path / "config.json"
        header = "# rate_hz=2000\nvoltage,current"
        np.savetxt(recording, np.outer(wave, [230, 40]), "%.3f", ",", header=header, comments="")
        path.write_text(json.dumps(config))
        arguments = ["mainsmeter", "replay", str(recording), "--publish", "--config", str(path)]
        monkeypatch.setattr(sys, "argv", arguments)
        with pytest.raises(SystemExit) as ended:
            cli.main()
        out, err = capsysbinary.readouterr()
        return ended.value.code, out, err.decode()

    return run


def test_a_boards_config_publishes_beside_the_live_meter(replay, broker, clock):
    listener = broker.listen()
    status, out, err = replay(
        3.2, board="pico_w", serial={"tx": 0}, mqtt=broker.login | {"node": "shed"},
        wifi={"ssid": "home"},
    )  # fmt: skip
    assert (status, err) == (0, "Publishing in real time as shed-replay.\n")
    lines = as_emonhub_reads(out)
    assert len(lines) == out.count(b"\n") == 4
    assert [line["P1"] for line in lines] == approx([9200] * 4, rel=2e-3)
    assert lines[-1]["E1"] == 8
    assert all("shed-replay" in topic.split("/") for topic, _ in listener.messages())
    assert listener.objects("emon/")[-1]["import_wh"] == 8
    assert listener.payloads("mainsmeter/shed-replay/status") == ["online", "offline"]


def test_lines_come_at_the_recordings_pace(replay, clock):
    assert replay(2.5, serial={})[0] == 0
    assert clock.seconds == approx(2.5, abs=0.06)


def test_a_recording_shorter_than_a_report_still_sends_one(replay, broker):
    listener = broker.listen()
    status, out, _ = replay(0.3, serial={}, mqtt=broker.login)
    assert status == 0
    assert [line["P1"] for line in as_emonhub_reads(out)] == approx([9200], rel=2e-3)
    [(topic, state)] = listener.messages("emon/")
    assert topic.startswith("emon/mainsmeter-") and topic.endswith("-replay")
    assert json.loads(state)["watts"] == approx(9200, rel=2e-3)


def test_with_no_output_it_says_what_to_add(replay):
    status, out, err = replay(0.3)
    assert (status, out) == (1, b"")
    assert '"serial": {} or "mqtt"' in err


def test_a_broker_that_is_down_is_an_error(replay):
    port = free_port()
    status, out, err = replay(0.3, mqtt={"host": HOST, "port": port})
    assert (status, out) == (1, b"")
    assert f"cannot reach the broker at {HOST}:{port}" in err


def test_a_refused_login_is_an_error(replay, broker):
    status, _, err = replay(0.3, mqtt=broker.login | {"password": PASSWORD + "!"})
    assert (status, "refused the login" in err, PASSWORD in err) == (1, True, False)


def test_a_broker_that_dies_midway_is_reported_and_the_lines_go_on(replay, broker, monkeypatch):
    connect = live.Live.connect
    monkeypatch.setattr(live.Live, "connect", lambda *both: (connect(*both), broker.kill()))
    status, out, err = replay(2.2, serial={}, mqtt=broker.login)
    assert (status, len(as_emonhub_reads(out))) == (1, 3)
    assert "mqtt: lost the broker" in err
    assert "the last figures were not sent" in err
