"""Short captures and stretches: every whole cycle is read, and nothing that was made up."""

import math

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import wave
from support.commands import refused
from support.micropython import need_micropython
from support.recording_files import mains_at
from support.replays import figures, replayed, save


@pytest.mark.parametrize(("hz", "rate_hz"), [(45, 4000), (50, 1000), (65, 12_000)])
@pytest.mark.parametrize(("before", "after"), [(0.01, 1.06), (0.05, 1.9), (0.9, 1.06), (0.4, 2.5)])
def test_every_whole_cycle_is_read(capsys, tmp_path, hz, rate_hz, before, after):
    """The capture has so many cycles before its first rising crossing, and after it."""
    t = np.arange(math.ceil((before + after) / hz * rate_hz)) / rate_hz - before / hz
    volts, amps = wave(230, hz)(t) + wave(7, 3 * hz)(t) + 20, wave(10, hz, 60)(t)
    result = replayed(capsys, save(tmp_path, t=t, v=volts, i=amps))
    starts_s = [reading["start_us"] / 1e6 for reading in result.readings]
    assert starts_s == pytest.approx([(before + k) / hz for k in range(int(after))], abs=5e-5)
    for key, right in (("vrms", 230.1), ("irms", 10), ("watts", 1150)):
        assert figures(result.readings, key) == pytest.approx([right] * int(after), rel=0.003)
    assert [(r["cycle"], r["flags"]) for r in result.readings] == [
        (k + 1, []) for k in range(int(after))
    ]
    assert result.totals["total"]["net_wh"] * 3600 == pytest.approx(
        1150 * int(after) / hz, rel=0.003
    )


def test_inrush_in_the_last_cycle_is_not_taken_for_the_bias(capsys, tmp_path):
    t, v, _ = mains_at(np.arange(200) / 4000 - 0.005)
    inrush = np.maximum(v, 0) / 23 * (t > 0.02) * (t < 0.03)
    readings = replayed(capsys, save(tmp_path, t=t, v=v, i=inrush)).readings
    assert figures(readings, "irms") == pytest.approx([0, 10 / 2**0.5], abs=0.02)


def test_capture_with_one_rising_crossing_is_refused(capsys, tmp_path):
    t, v, i = mains_at(np.arange(140) / 4000 + 0.002)
    assert "35 ms hold no whole reading" in refused(capsys, "replay", save(tmp_path, t=t, v=v, i=i))


def two_stretches(folder):
    """0.3 s, and 6 s later 0.05 s of a dip."""
    t, v, i = mains_at(np.concatenate([np.arange(1200), 24_010 + np.arange(200)]) / 4000 + 0.001)
    return save(folder, t=t, v=v * np.where(t > 1, 0.5, 1), i=i)


def test_jump_in_time_is_a_gap_with_no_energy(capsys, tmp_path):
    result = replayed(capsys, two_stretches(tmp_path))
    *first, last = result.readings
    assert [r["flags"] for r in result.readings] == [[]] * 14 + [["gap"]]
    assert (last["cycle"], last["start_us"]) == (15, pytest.approx(6_019_000, abs=30))
    assert figures([first[-1], last], "watts") == pytest.approx([1150, 575], rel=0.002)
    assert result.totals["seconds"] == pytest.approx(0.3, abs=1e-4)
    assert result.totals["total"]["net_wh"] * 3600 == pytest.approx(1150 * 14.5 / 50, rel=0.002)
    (dip,) = result.totals["events"]
    assert (dip["kind"], dip["start_us"]) == ("dip", pytest.approx(last["start_us"], abs=1))
    assert dip["duration_s"] == pytest.approx(0.02, abs=1e-4)
    assert "row 1203 the time jumps" in result.remarks


def test_scrap_before_a_jump_does_not_spoil_what_follows(capsys, tmp_path):
    t, v, i = mains_at(np.concatenate([np.arange(60), 4000 + np.arange(400)]) / 4000 - 0.001)
    readings = replayed(capsys, save(tmp_path, t=t, v=v, i=i)).readings
    assert figures(readings, "irms") == pytest.approx([10] * 4, rel=0.001)


def test_stretches_replay_alike_on_micropython(capsys, tmp_path):
    need_micropython()
    path = two_stretches(tmp_path)
    here, there = replayed(capsys, path), replayed(capsys, path, "--on", "micropython")
    assert [r["start_us"] for r in there.readings] == [r["start_us"] for r in here.readings]
    assert there.totals["total"] == pytest.approx(here.totals["total"])
