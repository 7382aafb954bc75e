"""What `adc` may hold."""

import pytest

from mainsmeter import MeterError
from mainsmeter._config import check
from mainsmeter_tools.simulation.circuits import config_for

MCP, ADS = config_for("mcp3208"), config_for("ads131m08")


def changed(config, **adc):
    merged = config["adc"] | adc
    return config | {"adc": {key: value for key, value in merged.items() if value is not None}}


@pytest.mark.parametrize("board", ["pico", "pico_w", "pico2", "pico2_w"])
def test_each_pico_takes_fifteen_currents(board):
    assert len(check(MCP, board).names) == 15


def test_one_chip_select_needs_no_list_and_an_oscillator_has_the_usual_frequency():
    adc = check(changed(ADS, clock=None), "pico")["adc"]
    assert (adc["cs"], adc["clock_hz"]) == ([5], 8_192_000)


def test_gpio23_is_free_without_a_radio():
    assert check(changed(MCP, sck=23), "pico")["adc"]["sck"] == 23


@pytest.mark.parametrize("board", ["esp32", "esp32c3", "circuitpython_pico"])
def test_board_that_cannot_drive_a_converter_says_so(board):
    with pytest.raises(MeterError, match=f"adc: {board} cannot drive"):
        check(MCP, board)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (changed(MCP, chip=None), "adc.chip: missing"),
        (changed(MCP, chip="ads1115"), "adc.chip: must be one of ads131m04"),
        (changed(MCP, miso=None), "adc.miso: missing"),
        (changed(MCP, cs=None), "adc.cs: give one GPIO"),
        (changed(MCP, cs=[5, 6, 7]), "adc.cs: give one GPIO, or a list of two"),
        (changed(MCP, cs=[5, "six"]), "adc.cs: must be a whole number"),
        (changed(MCP, cs=[5, 5]), "adc.cs: GPIO5 is taken by adc.cs"),
        (changed(MCP, cs=5), r"currents\[7\].input: 8 is not on the chips in adc.cs; use 0-7"),
        (changed(MCP, sck=30), "adc.sck: 30 is out of range"),
        (changed(MCP, drdy=7), "adc.drdy: unknown key"),
        (changed(MCP, sck=24), "adc.sck: GPIO24 is taken by the radio"),
        (changed(ADS, cs=[5, 8]), "adc.cs: give one GPIO$"),
        (changed(ADS, drdy=None), "adc.drdy: missing"),
        (changed(ADS, drdy=4), "adc.drdy: GPIO4 is taken by adc.miso"),
        (changed(ADS, clock_hz=8e6), "adc.clock_hz: that is for its own oscillator"),
        (changed(ADS, chip="ads131m04"), "use 0-3"),
        (MCP | {"serial": {"tx": 4}}, "adc.miso: GPIO4 is taken by the UART"),
        (MCP | {"voltages": [{"input": 1}]}, r"currents\[0\].input: 1 is used twice"),
        (MCP | {"voltages": [{"pin": 26}]}, r"voltages\[0\].pin: unknown key"),
        (MCP | {"sampler": "timer"}, "sampler: an external converter"),
        (MCP | {"adc_rate_hz": 96_000}, "adc_rate_hz: that is for the board's own"),
        (MCP | {"rate_hz": 4000}, "rate_hz: .* use 1000 to 2800"),
        (ADS | {"rate_hz": 16_000}, "rate_hz: .* use 2000 to 8000"),
        (ADS | {"shared_bias": True}, "shared_bias: the inputs of an ads131m08 have none"),
    ],
)
def test_fault_is_named(config, message):
    with pytest.raises(MeterError, match=message):
        check(config, "pico_w")


def test_uart_may_have_the_number_of_an_input():
    assert check(MCP | {"serial": {"tx": 8}}, "pico")["serial"]["rx"] == 9
