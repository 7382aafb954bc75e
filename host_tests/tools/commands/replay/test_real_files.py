"""Files as scopes, simulators and relays have saved them."""

import numpy as np
import pytest

from support.commands import command
from support.data import shared
from support.replays import figures, replayed


def test_short_capture_in_two_files_gives_the_microwaves_power(capsys):
    result = replayed(capsys, *(shared(f"files/scope-short-CH{k}.csv") for k in (2, 1)))
    (channel,) = result.readings[0]["channels"]
    found = [channel[key] for key in ("vrms", "irms", "watts")]
    assert found == pytest.approx([118.6, 15.1, 1625], rel=0.003)


def test_simulators_uneven_steps_give_its_power(capsys):
    readings = replayed(capsys, shared("files/simulator-uneven-steps.txt")).readings
    assert figures(readings, "watts") == pytest.approx([575] * len(readings), rel=5e-4)


def test_voltage_at_400_hz_gives_the_frequency(capsys):
    shown = command(capsys, "replay", shared("files/mains-voltage-400hz.wav")).out
    assert "999 cycles in 19.980 s at 50.00 Hz\n" in shown


def test_relay_with_only_time_stamps_shows_the_line_opening(capsys):
    result = replayed(capsys, shared("files/comtrade/times-only-800hz.cfg"), "--voltage", "F5-VA")
    assert np.median(figures(result.readings[:20], "vrms")) == pytest.approx(193_000, rel=0.005)
    (event,) = result.totals["events"]
    assert (event["kind"], event["start_us"]) == ("interruption", pytest.approx(1e6, abs=30_000))


def test_relays_dead_channel_and_five_jumps(capsys):
    path = shared("files/comtrade/six-stretches.cfg")
    result = replayed(capsys, path, "--voltage", "Ua1", "--current", "Ia对侧")
    assert all("no_voltage" in reading["flags"] for reading in result.readings)
    assert result.totals["events"] == [] and result.remarks.count("the time jumps") == 5
