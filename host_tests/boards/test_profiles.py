"""The board profiles and their defaults."""

import contextlib
import sys
from types import SimpleNamespace

import pytest

import mainsmeter
from mainsmeter import MeterError, _config
from mainsmeter._config import rules
from mainsmeter_boards import NAMES, identify
from mainsmeter_tools.fake import FakeBoard
from support.mains import HOUSE, PINS


@pytest.mark.parametrize("board", NAMES)
def test_every_profile_has_working_defaults(board):
    settings = _config.check({}, board)
    assert settings["board"] == board and "uncalibrated" in settings.problem


@pytest.mark.parametrize("name", ["pico", "pico_w", "pico2", "pico2_w"])
def test_each_pico_is_recognised_and_measures(name):
    with FakeBoard(PINS, board=name):
        meter = mainsmeter.start(HOUSE)
        assert meter.read()["house"].watts == pytest.approx(2300, 0.003)
        assert meter.status()["board"] == name


@pytest.mark.parametrize(
    ("machine", "traits", "board"),
    [
        ("TinyPICO with ESP32-PICO-D4", {}, "esp32"),
        ("Generic ESP32 module with SPIRAM with ESP32", {}, "esp32"),
        ("Generic ESP32-D2WD module with ESP32-D2WD", {}, "esp32"),
        ("TinyS3 with ESP32-S3-FN8", {}, "esp32s3"),
        ("LOLIN_C3_MINI with ESP32-C3FH4", {}, "esp32c3"),
        ("Seeed XIAO ESP32C3 with ESP32-C3", {}, "xiao_esp32c3"),
        ("Seeed Studio XIAO RP2040 with RP2040", {}, "pico"),
        ("Raspberry Pi Pico2 with RP2350-RISCV", {}, "pico2"),
        ("SparkFun Thing Plus RP2350 with RP2350", {"wifi": True}, "pico2_w"),
        ("WeAct Studio RP2350B Core with RP2350", {"wide": True}, "rp2350b"),
        ("SparkFun XRP Controller with RP2350", {"wide": True, "wifi": True}, "rp2350b_w"),
        ("Generic ESP32S2 module with ESP32-S2", {}, None),
        ("ESP32C6 module with ESP32C6", {}, None),
        ("Generic ESP32P4 module with ESP32-P4", {}, None),
        ("An ESP32-S3 carrier with STM32F405RG", {}, None),
        ("", {}, None),
    ],
)
def test_boards_are_recognised_by_their_chip(machine, traits, board):
    assert identify("micropython", machine, **traits) == board


@pytest.mark.parametrize(
    ("named", "real", "pin", "refusal"),
    [
        ("pico", "pico", 29, None),
        ("pico2", "pico2", 29, None),
        ("rp2350b", "rp2350b", 47, None),
        ("xiao_esp32c3", "esp32c3", 2, None),
        ("pico_w", "pico_w", 29, "use 26-28"),
        ("pico", "pico_w", 29, "use 26-28"),
        ("circuitpython_pico", "circuitpython_pico_w", 29, "use 26-28"),
        ("pico2", "rp2350b", 26, 'use "rp2350b"'),
        ("xiao_esp32c3", "esp32c3", 0, "use 2-4"),
    ],
)
def test_only_pins_that_the_real_board_has_are_allowed(named, real, pin, refusal):
    with pytest.raises(MeterError, match=refusal) if refusal else contextlib.nullcontext():
        assert _config.check({"board": named, "currents": [{"pin": pin}]}, real).names


def pretend(monkeypatch, machine):
    runtime = SimpleNamespace(name="micropython", _machine=machine)
    monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(_implementation=runtime))


def test_unknown_chip_is_refused_unless_the_config_names_a_board(monkeypatch):
    pretend(monkeypatch, "ESP32C6 module with ESP32C6")
    with pytest.raises(MeterError, match="ESP32C6 has a chip that is not supported"):
        _config.check({})
    assert _config.check({"board": "esp32c3"})["board"] == "esp32c3"


@pytest.mark.parametrize(
    ("chip", "release", "suffix", "refused"),
    [
        ("ESP32", (1, 25, 0), ".py", True),
        ("ESP32S3", (1, 25, 0), ".py", True),
        ("ESP32", (1, 25, 0), ".mpy", False),
        ("ESP32", (1, 26, 0), ".py", False),
        ("RP2040", (1, 25, 0), ".py", False),
    ],
)
def test_source_install_on_xtensa_needs_1_26(monkeypatch, chip, release, suffix, refused):
    pretend(monkeypatch, f"A board with {chip}")
    monkeypatch.setattr(rules, "sys", SimpleNamespace(implementation=SimpleNamespace()))
    rules.sys.implementation.version = release
    monkeypatch.setattr(rules, "__file__", "board" + suffix)
    with pytest.raises(MeterError, match="miscompiles") if refused else contextlib.nullcontext():
        assert _config.check({}).names
