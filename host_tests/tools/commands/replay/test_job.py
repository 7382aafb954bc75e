"""Fitting configs, and a meter's need of a current, to recordings."""

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import wave
from support.commands import command, refused
from support.micropython import need_micropython
from support.replays import figures, replayed, save

T = np.arange(1000) / 4000 + 0.001
VOLTS = wave(230)(T)


def test_voltage_alone_gives_vrms_frequency_and_events(capsys, tmp_path):
    path = save(tmp_path, t=T, voltage=VOLTS * np.where((T >= 0.16) & (T < 0.2), 0.5, 1))
    result = replayed(capsys, path)
    assert figures(result.readings, "vrms") == pytest.approx(
        [230] * 7 + [115] * 2 + [230] * 2, 0.005
    )
    assert [reading["hz"] for reading in result.readings[:6]] == pytest.approx([50] * 6, abs=0.01)
    assert [(e["kind"], round(e["vrms"])) for e in result.totals["events"]] == [("dip", 115)]
    assert "Only a voltage" in result.remarks
    shown = command(capsys, "replay", path).out
    assert "least V" in shown and " W" not in shown


def test_voltage_alone_in_counts_takes_the_configs_cal(capsys, tmp_path):
    path = save(tmp_path, "rate_hz=4000 units=counts", v1=np.rint(2048 + VOLTS / 300 * 4096 / 3.3))
    result = replayed(capsys, path, config={"voltages": [{"pin": 26, "cal": 300}]})
    assert figures(result.readings, "vrms") == pytest.approx([230] * 11, rel=0.001)


def test_dead_voltage_reads_no_voltage_and_has_no_events(capsys, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.014, len(T))
    result = replayed(capsys, save(tmp_path, t=T, v=noise, i=wave(10)(T)))
    assert {tuple(reading["flags"]) for reading in result.readings} == {("no_voltage",)}
    assert figures(result.readings, "irms")[-1] == pytest.approx(10, rel=0.002)
    assert result.totals["events"] == []


def test_large_figures_are_never_cut_short(capsys, tmp_path):
    path = save(tmp_path, t=T, v=VOLTS * 1000, current_of_the_feeder=wave(1000)(T))
    shown = command(capsys, "replay", path).out
    name, volts, amps, watts, *_ = next(r for r in shown.splitlines() if "feeder" in r).split()
    assert name == "current_of_the_feeder" and "…" not in shown
    assert [float(volts), float(amps), float(watts)] == pytest.approx([230e3, 1e3, 230e6], 0.001)


def test_sums_and_the_total_are_shown(capsys, tmp_path):
    path = save(tmp_path, t=T, v=VOLTS, i1=wave(10)(T), i2=wave(4)(T))
    config = {"sums": [{"name": "rest", "add": ["i1"], "subtract": ["i2"]}], "total": ["i1"]}
    result = replayed(capsys, path, config=config)
    reading, (rest,) = result.readings[0], result.totals["sums"]
    assert (reading["watts"], reading["sums"][0]["watts"]) == pytest.approx((2300, 1380), rel=0.001)
    assert (rest["name"], rest["net_wh"]) == ("rest", pytest.approx(1380 * 0.22 / 3600, rel=0.001))
    shown = command(capsys, "replay", path, "--config", path.with_suffix(".json")).out
    rows = [
        line.split()[:2] for line in shown.splitlines() if line.split()[:1] in (["rest"], ["total"])
    ]
    assert [(name, round(float(watts), -1)) for name, watts in rows[:2]] == [
        ("rest", 1380),
        ("total", 2300),
    ]
    path.with_suffix(".json").write_text('{"sums": [{"name": "rest", "add": ["car"]}]}')
    assert "car" in refused(capsys, "replay", path, "--config", path.with_suffix(".json"))


@pytest.mark.parametrize("rows", [100, 1000])
def test_one_voltage_serves_other_phases(capsys, tmp_path, rows):
    t = T[:rows] - 0.002
    amps = {f"i{k + 1}": wave(10, lag_deg=120 * k)(t) for k in range(3)}
    currents = [{"pin": k, "voltage_lag_deg": 120 * k, "voltage_ratio": 1 + k} for k in range(3)]
    path = save(tmp_path, t=t, v=wave(230)(t), **amps)
    result = replayed(capsys, path, config={"voltages": [{"pin": 9}], "currents": currents})
    first = result.readings[0]
    assert first["start_us"] == pytest.approx(1000, abs=20)
    assert [c["watts"] for c in first["channels"]] == pytest.approx([2300, 4600, 6900], rel=0.002)
    assert [c.get("derived_voltage") for c in first["channels"]] == [None, True, True]
    shown = command(capsys, "replay", path, "--config", path.with_suffix(".json")).out
    assert "(460.0)" in shown and "(230.0)" not in shown


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_15_currents_of_24_bits_keep_the_smallest(capsys, tmp_path, runtime):
    if runtime == "micropython":
        need_micropython()

    def counts(values, cal):
        return np.rint((values / cal / 3.3 + 0.5) * 2**24)

    amps = np.geomspace(50, 0.01, 15)
    columns = {f"i{k + 1}": counts(wave(rms)(T[:400]), 60) for k, rms in enumerate(amps)}
    path = save(
        tmp_path, "rate_hz=4000 units=counts bits=24", v1=counts(VOLTS[:400], 270), **columns
    )
    config = {
        "adc": {"chip": "mcp3208", "sck": 2, "mosi": 3, "miso": 4, "cs": [5, 6]},
        "voltages": [{"input": 15, "cal": 270}],
        "currents": [{"input": k, "cal": 60} for k in range(15)],
        "history": {},
    }
    last = replayed(capsys, path, "--on", runtime, config=config).readings[-1]
    assert [channel["watts"] for channel in last["channels"]] == pytest.approx(
        230 * amps, rel=0.001
    )


def test_every_one_of_forty_dips_is_kept(tmp_path, capsys):
    cycle = np.arange(40 * 10 * 40 + 400) / 40
    volts = np.where((cycle >= 10) & (cycle % 10 >= 5) & (cycle % 10 < 8), 115, 230)
    path = save(tmp_path, "rate_hz=2000", voltage=volts * 2**0.5 * np.sin(2 * np.pi * cycle))
    events = replayed(capsys, path).totals["events"]
    assert [e["start_us"] / 1e6 for e in events] == pytest.approx(
        0.3 + 0.2 * np.arange(40), abs=1e-3
    )
    for event in events:
        assert event["kind"] == "dip"
        assert (event["duration_s"], event["vrms"]) == pytest.approx((0.06, 115), rel=0.01)


def test_spike_is_kept_in_a_recording_of_amps_and_mended_in_one_of_codes(capsys, tmp_path):
    amps = wave(0.1)(T) + (np.arange(len(T)) == 500)
    in_amps = replayed(capsys, save(tmp_path, t=T, voltage=VOLTS, current=amps))
    assert max(figures(in_amps.readings, "irms")) == pytest.approx(0.16, abs=0.02)
    codes = {"v1": np.rint(2048 + 4 * VOLTS), "i1": np.rint(2048 + 1500 * amps)}
    irms = figures(
        replayed(capsys, save(tmp_path, "rate_hz=4000 units=counts", **codes)).readings, "irms"
    )
    assert max(irms) == pytest.approx(min(irms), rel=0.01)
