"""The picture of a replayed recording."""

import math

import numpy as np
import pytest
from matplotlib.image import imread

from mainsmeter_tools.commands.replay.job import make_job
from mainsmeter_tools.commands.replay.picture import ReplayPlot
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.recordings import open_recording
from support.commands import command
from support.data import shared
from support.pictures import AMPS, VOLTS, legend, panels, wave, write


def test_picture_shows_a_known_signals_figures(tmp_path):
    shown = panels(write(tmp_path / "a.csv", voltage=wave(VOLTS), current=wave(AMPS)))
    for title, wanted in (("Power", 2300), ("Vrms", 230.1), ("Irms", math.sqrt(125))):
        values = shown[title].lines[0].get_ydata()
        assert len(values) >= 22 and values == pytest.approx(wanted, rel=0.002)
    assert legend(shown["Voltage harmonics"]) == ["voltage: THD 3.0 %"]
    assert legend(shown["Current harmonics"]) == ["current: THD 50.0 %"]
    bars = {
        round(b.get_center()[0]): b.get_height() for b in shown["Current harmonics"].containers[0]
    }
    assert bars == pytest.approx(dict.fromkeys(range(2, 40), 0) | {3: 30, 7: 40}, abs=0.05)
    assert shown["Waveform"].lines[0].get_ydata().max() == pytest.approx(335, abs=1)


@pytest.mark.slow
def test_counts_take_the_configs_constants(tmp_path):
    def counts(values, cal):
        return np.rint(2048 + values / cal * 4096 / 3.3)

    path = write(
        tmp_path / "a.csv", "rate_hz=4000 units=counts", i2=counts(wave({1: 0}), 20),
        v1=counts(wave(VOLTS), 250), i1=counts(-wave(AMPS), 20),
    )  # fmt: skip
    currents = [{"name": "_a", "pin": 27, "cal": 20, "reverse": True}, {"name": "b", "pin": 28}]
    shown = panels(path, {"voltages": [{"pin": 26, "cal": 250}], "currents": currents})
    assert legend(shown["Current harmonics"]) == ["_a: THD 50.0 %", "b: no signal"]
    volts, amps = (shown[title].lines[0].get_ydata() for title in ("Waveform", ""))
    assert np.mean(volts * amps) == pytest.approx(2300, rel=0.005)
    assert (len(shown["Power"].lines), len(shown["Vrms"].lines)) == (3, 1)  # with the total


@pytest.mark.parametrize("seconds", [0.14, 0.5])
@pytest.mark.slow
def test_with_no_voltage_the_frequency_comes_from_the_current(tmp_path, seconds):
    path = write(tmp_path / "a.csv", i1=wave(AMPS, seconds=seconds, hz=60.3))
    shown = panels(path)
    assert set(shown) == {"Irms", "Waveform", "Current harmonics"}
    assert legend(shown["Current harmonics"]) == ["i1: THD 50.0 %"]
    assert shown["Current harmonics"].get_xlabel() == "harmonic of 60.30 Hz"
    power = panels(path, {"assumed_volts": 120})["Power at an assumed 120 V"]
    assert power.lines[0].get_ydata() == pytest.approx(120 * math.sqrt(125), rel=0.005)


@pytest.mark.parametrize("name", ["missing/a.png", "folder.png", "a.csv", "a"])
def test_unwritable_picture_is_refused_at_once(tmp_path, name):
    path = write(tmp_path / "a.csv", voltage=wave(VOLTS), current=wave(AMPS))
    (tmp_path / "folder.png").mkdir()
    with pytest.raises(UserError, match=r"another path|\.png, \.svg"):
        ReplayPlot(make_job(open_recording(path), {}), tmp_path / name)


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_command_draws_the_shortest_recording_whatever_its_names(capsys, tmp_path):
    columns = {"voltage": wave(VOLTS, seconds=0.07), "$\\x$ 電": wave(AMPS, seconds=0.07)}
    path = write(tmp_path / "$\\y$.csv", **columns)
    result = command(capsys, "replay", path, "--current", 2, "--plot", tmp_path / "a.png")
    assert result.code == 0 and imread(tmp_path / "a.png").shape == (750, 1200, 4)


def test_voltage_alone_gets_no_panel_of_current_or_power(tmp_path):
    shown = panels(write(tmp_path / "a.csv", voltage=wave(VOLTS, seconds=0.05)))
    assert set(shown) == {"Vrms", "Waveform", "Voltage harmonics"}
    assert legend(shown["Voltage harmonics"]) == ["voltage: THD 3.0 %"]


def test_jump_in_time_breaks_the_line_and_is_never_in_the_waveform():
    shown = panels(shared("files/comtrade/six-stretches.cfg"), voltage=["Ua1"], current=["Ia1"])
    seconds = shown["Irms"].lines[0].get_xdata()
    assert np.isnan(seconds).sum() == 5 and np.nanmax(np.diff(seconds)) < 0.11
    assert shown["Irms"].get_xlim()[1] == pytest.approx(17.3, abs=0.1)
