"""What `deploy` writes beside the library, and in what order, on a stand-in for a Pico W."""

import contextlib
import json
from unittest.mock import Mock

import pytest

from mainsmeter_tools.commands.deploy import port
from mainsmeter_tools.packing import build
from support.broker import HOST, make_certificate
from support.commands import command, refused


@pytest.fixture
def link(monkeypatch):
    link = Mock(files={}, top="", home="")
    link.read_file, link.write_file = link.files.get, link.files.__setitem__
    link.read_own = link.read_file
    monkeypatch.setattr(port, "connect", lambda _: contextlib.nullcontext(link))
    monkeypatch.setattr(port, "inspect", lambda *_: ("pico_w", "armv6m"))
    monkeypatch.setattr(port, "verdict", Mock())
    monkeypatch.setattr(port.files, "install", Mock())
    monkeypatch.setattr(build, "library", Mock())
    return link


def test_certificate_is_checked_before_the_meter_stops_and_is_then_copied(link, capsys, tmp_path):
    config = {
        "wifi": {"ssid": "home", "ntp": HOST},
        "mqtt": {"host": HOST, "tls": True, "ca": "ca.pem"},
    }
    (tmp_path / "c.json").write_text(json.dumps(config))
    assert "ca.pem is missing" in refused(capsys, "deploy", "--config", tmp_path / "c.json")
    assert link.files == {} and not link.stop_meter.called
    pem = make_certificate(tmp_path, "a")[0].rename(tmp_path / "ca.pem").read_bytes()
    assert command(capsys, "deploy", "--config", tmp_path / "c.json").code == 0
    assert (link.files["ca.pem"], link.files["main.py"]) == (pem, build.main_py())


def test_program_that_starts_the_meter_is_kept(link, capsys):
    link.files["main.py"] = own = b"import mainsmeter\nmainsmeter.start().watch()"
    assert "Your own main.py is kept" in command(capsys, "deploy").err
    assert link.files == {"main.py": own}
