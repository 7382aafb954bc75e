"""The Pico 2's harness: its corrections to rp2350js, and what it does when that fails."""

import signal
import socket
import subprocess
import sys

import pytest

from mainsmeter_tools.emulators import pico2
from mainsmeter_tools.emulators.pico import BoardError
from mainsmeter_tools.errors import UserError
from support.data import ROOT
from support.emulated import ask
from support.pico2 import image_to_run


@pytest.fixture
def pico(image):
    with pico2.Pico2(image_to_run(image)) as pico:
        yield pico


def test_missing_node_or_emulator_names_the_cure(monkeypatch, tmp_path):
    monkeypatch.setattr(pico2, "_PACKAGE", tmp_path)
    monkeypatch.setattr("shutil.which", lambda name: None)
    with pytest.raises(UserError, match=r"no node: .*make rp2350js"):
        pico2.command()
    monkeypatch.setattr("shutil.which", lambda name: name)
    with pytest.raises(UserError, match=r"no rp2350js .*make rp2350js"):
        pico2.command()


def test_makefile_installs_the_release_that_is_corrected():
    assert f"rp2350js@{pico2.VERSION}\n" in (ROOT / "Makefile").read_text()


def test_floats_are_right_and_timers_outlast_cancelled_alarms(pico):
    numbers = [-5_000_000, -4_194_305, -1, 8_000_000]
    assert ask(pico, f"[int(float(x)) for x in {numbers}]") == numbers
    assert ask(pico, "[round(2.5), round(-3.5), -7.5 // 2, int(-7.5)]") == [2, -4, -4, -7]
    pico.exec("""
import machine
ticks = []
timer = machine.Timer(period=10, callback=ticks.append)
for _ in range(20): machine.Timer(period=5, callback=print).deinit()
""")
    pico.run(0.105)
    assert ask(pico, "len(ticks)") == 10


def test_emulator_that_crashes_is_quoted(pico):
    with pytest.raises(BoardError, match=r"(?s)rp2350js ended with 1.*invalid memory address"):
        pico.read_uint32(0x60000000)


def test_silent_emulator_is_ended(pico):
    pico.real_patience_s = 0.1
    pico._process.send_signal(signal.SIGSTOP)
    with pytest.raises(BoardError, match="silent"):
        pico.step()
    assert pico._process.wait(5) == -signal.SIGKILL


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_port_closes_when_the_emulator_dies(pico):
    with pytest.raises(BoardError, match="rp2350js ended"), pico.served() as port:
        host, number = port.removeprefix("socket://").split(":")
        with socket.create_connection((host, int(number)), timeout=30) as client:
            client.sendall(b"\r")
            assert host == "127.0.0.1" and client.recv(1)
            pico._process.kill()
            while client.recv(4096):
                pass


def test_emulator_does_not_outlive_a_python_that_is_killed(image):
    script = f"""
import os, pathlib, tempfile
from mainsmeter_tools.emulators.pico2 import Pico2
tempfile.TemporaryFile = lambda: open(1, "wb")  # so that node holds the pipe until it ends
pico = Pico2(pathlib.Path({str(image_to_run(image))!r}))
os.kill(os.getpid(), {int(signal.SIGKILL)})
"""
    ended = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, timeout=60)
    assert ended.returncode == -signal.SIGKILL
