"""Voltages that are not sines."""

import numpy as np
import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import config, mean, rms, scaled


def stepped(hz=50, start=0.013):
    """An inverter's: ±325 V, and 0 V for half of each half cycle."""
    return lambda t: 325 * np.round(np.sin(2 * np.pi * (hz * t + start)) * 0.5**0.5)


def dimmed(hz, off_deg, trailing):
    def made(t):
        degrees = np.mod(t * hz * 360, 180)
        return wave(230, hz)(t) * ((180 - degrees if trailing else degrees) >= off_deg)

    return made


def into_20_ohms(volts, seconds=1, **rig):
    meter = Rig(noise_steps=2, **rig)
    return meter, meter.play(seconds, volts, lambda t: volts(t) / 20)


@pytest.mark.parametrize(("hz", "rate_hz"), [(50, 4000), (49.7, 2000), (60.2, 4000)])
def test_inverters_stepped_wave_locks_and_is_measured(hz, rate_hz):
    rig, readings = into_20_ohms(stepped(hz), rate_hz=rate_hz)
    assert not any(r.flags for r in readings) and rig.meter.events() == []
    assert len(readings) / sum(r.duration_s for r in readings) == pytest.approx(hz, 0.002)
    assert rms(readings, "vrms") == pytest.approx(230, 0.005)
    assert mean(readings, "watts") == pytest.approx(2641, 0.01)


@pytest.mark.parametrize("trailing", [False, True])
@pytest.mark.parametrize("off_deg", [30, 60, 90, 120])
def test_dimmed_voltage_locks_and_is_measured(off_deg, trailing):
    volts = dimmed(49.7, off_deg, trailing)
    _, readings = into_20_ohms(volts)
    assert not any(r.flags for r in readings) and len(readings) >= 46
    assert all(r.hz == pytest.approx(49.7, 0.02) for r in readings)
    watts = np.mean(volts(np.arange(100_000) / 100_000 / 49.7) ** 2) / 20
    assert mean(readings, "watts") == pytest.approx(watts, 0.01)


def test_dip_in_a_stepped_wave_is_seen():
    rig, _ = into_20_ohms(scaled(stepped(), 0.6, 0.4, 0.6))
    (dip,) = rig.meter.events()
    assert dip["kind"] == "dip" and dip["duration_s"] == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("noise_steps", [3, 15, 40, 400])
def test_flat_noise_never_locks(noise_steps):
    readings = Rig(noise_steps=noise_steps).play(1.5, wave(0), wave(0))
    assert all(r.flags == ["no_voltage"] and r.hz == 0 for r in readings) and len(readings) > 10


@pytest.mark.parametrize("hz", [30, 75, 90, 100, 120, 139, 150, 200])
def test_frequency_out_of_range_is_flagged_and_never_halved(hz):
    _, readings = into_20_ohms(wave(230, hz), 0.5)
    assert readings and all(r.flags == ["no_voltage"] and r.hz == 0 for r in readings)


@pytest.mark.parametrize("lag_deg", [0, 90, 180, 270])
def test_19th_harmonic_does_not_move_the_frequency(lag_deg):
    def notched(t):
        return wave(230, 49.9)(t) + wave(0.12 * 230, 19 * 49.9, lag_deg)(t)

    readings = Rig(rate_hz=8000, noise_steps=6).play(0.5, notched, wave(10, 49.9))
    assert all(not r.flags and r.hz == pytest.approx(49.9, 0.005) for r in readings)


def test_cycles_follow_a_live_phase_while_the_first_is_out_and_then_return():
    rig = Rig(config(voltages=3, currents=[{"voltage": k} for k in range(3)]), rate_hz=2000)
    volts = [wave(230, lag_deg=120 * k) for k in range(3)]
    volts[0] = scaled(volts[0], 0, 0.3, 0.7)
    readings = rig.play(1, *volts, *(wave(10, lag_deg=120 * k + 30) for k in range(3)))
    during = [r for r in readings if 360_000 < r.start_us < 660_000]
    for reading in during:
        assert reading.flags == ["no_voltage"] and reading.hz == pytest.approx(50, 0.001)
        assert [c.var for c in reading.channels] == pytest.approx([0, 1150, 1150], 0.01)
    assert len(during) == 15 and readings[-1].flags == []
    assert (readings[-1].start_us + 100) % 20_000 < 200


@pytest.mark.parametrize("hz", [75, 100, 109, 120, 150])
def test_mains_that_turns_into_twice_the_frequency_is_no_voltage(hz):
    def volts(t):
        return np.where(t < 0.3, wave(230)(t), wave(230, hz)(t - 0.3))

    _, readings = into_20_ohms(volts, 0.8)
    later = [r for r in readings if r.start_us > 295_000]
    assert len(later) > 15 and all("no_voltage" in r.flags and r.hz == 0 for r in later)
