"""Sums, the total, and voltages that are not measured, in the picture of a recording."""

import numpy as np
import pytest

from support.pictures import legend, panels, wave, write

VOLTAGE = [{"pin": 26}]


def test_sums_and_the_total_are_drawn_and_a_derived_voltage_only_as_such(tmp_path):
    path = write(tmp_path / "a.csv", v1=wave({1: 120}), i1=-wave({1: 10}), i2=-wave({1: 4}))
    currents = [
        {"name": "house", "pin": 27, "voltage_ratio": 2, "voltage_lag_deg": 180},
        {"name": "dryer", "pin": 28, "voltage_ratio": 2, "voltage_lag_deg": 180},
    ]
    sums = [{"name": "_rest", "add": ["house"], "subtract": ["dryer"]}]
    shown = panels(path, {"voltages": VOLTAGE, "currents": currents, "sums": sums})
    watts = [line.get_ydata().mean() for line in shown["Power"].lines]
    assert watts == pytest.approx([2400, 960, 1440, 3360], rel=0.002)
    (names,) = shown["Power"].figure.legends
    assert [text.get_text() for text in names.get_texts()] == ["house", "dryer", "_rest", "total"]
    (vrms,) = shown["Vrms at the adapter (derived voltages are not drawn)"].lines
    assert vrms.get_ydata() == pytest.approx(120, rel=0.002)
    measured, derived = shown["Waveform"].lines
    ms = np.linspace(5, 50)
    assert derived.get_linestyle() == ":" and "derived" in shown["Waveform"].get_ylabel()
    opposite = -2 * np.interp(ms, *measured.get_data())
    assert np.interp(ms, *derived.get_data()) == pytest.approx(opposite, abs=2)


def test_assumed_volts_are_not_drawn_as_the_adapters(tmp_path):
    volts = wave({1: 230}, seconds=0.8)
    volts[1600:] = 0
    path = write(tmp_path / "a.csv", v1=volts, i1=wave({1: 10}, seconds=0.8))
    shown = panels(path, {"assumed_volts": 240})
    assert shown["Vrms"].lines[0].get_ydata()[[0, -1]] == pytest.approx([230, 0], abs=1)
    power = shown["Power (at an assumed 240 V with none)"].lines[0].get_ydata()
    assert power[-3] == pytest.approx(2400, rel=0.01)


@pytest.mark.slow
def test_fifteen_currents_have_a_colour_each(tmp_path):
    currents = {f"i{k}": wave({1: k}, seconds=0.15) for k in range(1, 16)}
    shown = panels(write(tmp_path / "a.csv", v1=wave({1: 230}, seconds=0.15), **currents))
    assert len({line.get_color() for line in shown["Irms"].lines}) == 15
    assert len(legend(shown["Current harmonics"])) == 15
