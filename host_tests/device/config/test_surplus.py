"""What `divert` and `modbus` refuse."""

import sys

import pytest

from mainsmeter import MeterError, _config
from mainsmeter_tools.simulation.circuits import config_for, house_config
from mainsmeter_tools.simulation.rig import Rig
from support.mains import VOLTS, config, wave
from support.mqtt import WIFI

TANK = {"name": "tank", "pin": 15, "watts": 3000}
HOUSE = config(26, currents=[{"name": "grid"}, {"name": "heater"}], total=["grid"], board="pico_w")
MCP = config_for("mcp3208") | {"board": "pico"}


def loads(*changes, base=HOUSE, **divert):
    return base | {"divert": {"loads": [TANK | each for each in changes]} | divert}


REFUSED = [
    (HOUSE | {"divert": {}}, "divert.loads: missing"),
    (loads(), "there are 0; use 1 to 4"),
    (loads(*[{}] * 5), "there are 5; use 1 to 4"),
    (HOUSE | {"divert": {"loads": [{"name": "tank", "pin": 15}]}}, r"0].watts: missing.*load tank"),
    (HOUSE | {"divert": {"loads": ["tank"]}}, r"loads\[0]: must be an object"),
    (loads({"watts": 0}), "watts: 0 is out of range.*load tank"),
    (loads({}, packet_j=200), "too much for so small a packet_j; use up to 2000"),
    (loads({"pin": 27}), r"GPIO27 is taken by currents\[0].*load tank"),
    (loads({"pin": 25}), "taken by the radio"),
    (loads({"pin": 5}) | {"serial": {"tx": 4}}, "taken by the UART"),
    (loads({"pin": 6}, base=MCP), "taken by adc.cs"),
    (loads({"pin": 2}, base=MCP), "taken by adc.sck"),
    (loads({}, {"name": "floor"}), "taken by the load tank.*load floor"),
    (loads({}, {"pin": 14}), "name: tank is used twice"),
    (loads({"current": "oven"}), "no current is named oven; use grid, heater"),
    (loads({"current": "grid"}), "grid is in the total"),
    (loads({}) | {"voltages": [], "assumed_volts": 230}, "import cannot be told from export"),
    (loads({}, base={"board": "esp32"}), "esp32 cannot switch a load off by hardware"),
    (loads({}, base={"board": "circuitpython_pico"}), "cannot switch a load off by hardware"),
    (HOUSE | {"modbus": {}}, "wifi: missing, and modbus needs it"),
    (MCP | {"modbus": {}}, "modbus: pico has no Wi-Fi"),
    (HOUSE | {"wifi": WIFI, "modbus": {"unit": 0}}, "modbus.unit: 0 is out of range"),
    (HOUSE | {"wifi": WIFI, "modbus": {"port": 80}, "web": {}}, "the page has 80"),
    (HOUSE | {"wifi": WIFI, "modbus": {}, "voltages": []}, "import cannot be told from export"),
]


@pytest.mark.parametrize(("given", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_refused(given, words):
    with pytest.raises(MeterError, match=words):
        _config.check(given)


def test_a_converters_inputs_are_no_pins():
    assert _config.check(loads({"pin": 8}, base=MCP))["divert"]["loads"][0]["pin"] == 8


def test_an_install_without_them_says_what_to_add(monkeypatch):
    monkeypatch.setitem(sys.modules, "mainsmeter._config.surplus", None)
    with pytest.raises(MeterError, match=r"package-surplus\.json"):
        _config.check(loads({}))


def test_a_recording_switches_nothing():
    rig = Rig(loads({}, base=config()))
    rig.play(0.5, VOLTS, wave(-10))
    assert "divert" not in rig.meter.status()


@pytest.mark.parametrize(
    ("changes", "rate_hz"),
    [
        ({}, 1475),
        (house_config("ads131m04"), 2000),
        ({"rate_hz": 2000}, 2000),
        ({"board": "pico2_w"}, None),
        ({"web": None}, None),
    ],
)
def test_only_a_pico_w_with_its_page_samples_a_converter_more_slowly(changes, rate_hz):
    given = house_config("mcp3208") | {"wifi": WIFI, "web": {}, "modbus": {}, "board": "pico_w"}
    given = {key: value for key, value in (given | changes).items() if value is not None}
    assert _config.check(given)["rate_hz"] == rate_hz
