"""An ADC's lone glitches are mended, and real peaks are not."""

from array import array

import numpy as np
import pytest

from mainsmeter._service import fed
from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import VOLTS, config, mean, rms


@pytest.mark.parametrize("rail", [1e6, -1e6])
def test_idle_clamp_with_one_sample_in_500_at_a_rail_stays_idle(rail):
    rig = Rig(config(voltages=0, assumed_volts=230), noise_steps=1)
    readings = rig.play(1, lambda t: np.where(np.rint(t * 4000) % 500 == 250, rail, 0))
    assert max(r.channels[0].irms for r in readings) < 0.1
    assert not any("clipped" in r.flags for r in readings)
    assert rig.meter.status()["outliers"] == 8


def test_glitch_in_a_load_or_in_the_voltage_does_not_move_the_watts():
    def glitch(made, frame):
        return lambda t: np.where(np.rint(t * 4000) == frame, 1e6, made(t))

    rig = Rig()
    for reading in rig.play(0.4, glitch(VOLTS, 700), glitch(wave(10), 1021)):
        assert reading.flags == [] and reading.channels[0].watts == pytest.approx(2300, 0.001)
    assert rig.meter.status()["outliers"] == 2


def test_rectifier_keeps_its_narrow_peaks():
    def peaks(t):
        return np.sign(VOLTS(t)) * np.maximum(0, np.abs(VOLTS(t)) - 321) * 10

    rig, seconds = Rig(), np.arange(80) / 4000
    readings = rig.play(0.5, VOLTS, peaks)
    assert rms(readings, "irms") == pytest.approx(np.mean(peaks(seconds) ** 2) ** 0.5, 0.005)
    assert rig.meter.status()["outliers"] == 0


def test_spike_that_comes_with_every_half_cycle_is_the_loads_own():
    def spikes(t):
        return 20 * np.sign(VOLTS(t)) * (np.rint(t * 4000) % 40 == 20)

    readings = Rig().play(0.6, VOLTS, spikes)
    assert mean(readings[10:], "watts") == pytest.approx(230 * 2**0.5 * 20 / 40, 0.005)


def test_clipping_is_no_outlier():
    rig = Rig()
    assert rig.play(0.3, VOLTS, wave(72))[-1].flags == ["clipped"]
    assert rig.meter.status()["outliers"] == 0


def test_true_volts_and_amps_are_not_mended():
    rig = Rig()
    service, sampler = fed(rig.service.view.settings, 250_000_000, 12, glitchy=False)
    codes = [2048 + 900 * (k == 1001) for k in range(4000)]
    sampler.feed(array("H", codes), 2000)
    rig.sampler.feed(array("H", codes), 2000)
    assert (rig.meter.status()["outliers"], service.meter.status()["outliers"]) == (1, 0)
