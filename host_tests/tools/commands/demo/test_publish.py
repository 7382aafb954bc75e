"""`mainsmeter demo --publish`, against a real Mosquitto."""

import json
import signal
import subprocess
import sys

import pytest
from pytest import approx

from support.broker import PASSWORD, eventually
from support.commands import command


@pytest.mark.slow
def test_it_feeds_the_broker_until_ctrl_c_and_leaves_nothing(broker, tmp_path):
    path = tmp_path / "mainsmeter.json"
    config = {"board": "pico_w", "wifi": {"ssid": "home"}, "currents": [{"name": "a", "pin": 28}]}
    path.write_text(json.dumps(config | {"mqtt": broker.login | {"node": "shed"}}))
    listener = broker.listen()
    arguments = [sys.executable, "-m", "mainsmeter_tools", "demo", "--publish", "--config", path]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            state = eventually(lambda: listener.objects("emon/"))[0]
            assert broker.listen().messages("homeassistant/sensor/shed-demo/house_watts/")
        finally:
            process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert state["vrms1"] == approx(230, rel=0.01) and 100 < state["house_watts"] < 400
    assert (process.returncode, said.splitlines()[-1]) == (0, "Its sensors are removed.")
    assert all("shed-demo" in topic.split("/") for topic, _ in listener.messages())
    assert broker.listen().messages() == []


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (lambda login: {"mqtt": login | {"password": PASSWORD + "!"}}, "refused the login"),
        (lambda login: {"mqtt": login | {"node": 7}}, "mqtt.node: must be text"),
        (lambda login: {}, "needs an output"),
        (lambda login: [login], "must be an object"),
    ],
)
def test_a_config_that_cannot_work_is_an_error(broker, tmp_path, capsys, config, words):
    path = tmp_path / "mainsmeter.json"
    path.write_text(json.dumps(config(broker.login)))
    result = command(capsys, "demo", "--publish", "--config", path)
    assert (result.code, words in result.err, PASSWORD in result.err) == (1, True, False)


def test_publish_needs_a_config(capsys):
    result = command(capsys, "demo", "--publish")
    assert result.code == 1 and "--config" in result.err
