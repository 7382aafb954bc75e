"""Finding the inputs' bias, and taking no real current for it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FILTERS, STEP_A, VOLTS, config, mean, rms
from support.strategies import mains_hz


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_first_reading_is_right_with_the_bias_off_centre(offset_filter):
    rig = Rig(config(offset_filter=offset_filter), bias=2540 / 4096)
    first = rig.play(0.1, wave(120), wave(20 * STEP_A))[0]
    assert first.channels[0].irms == pytest.approx(20 * STEP_A, 0.01)
    assert first.channels[0].watts == pytest.approx(120 * 20 * STEP_A, 0.01)


def test_first_reading_is_right_with_a_dead_voltage():
    for reading in Rig(noise_steps=1).play(0.3, wave(0), wave(10, 49.7, 40)):
        assert reading.channels[0].irms == pytest.approx(10, 0.002)


def bursts(t):
    """13 A through one half cycle in three."""
    return wave(13)(t) * (np.floor(t * 100) % 3 == 0)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_hob_that_draws_one_half_cycle_in_three_has_all_its_amps(offset_filter):
    readings = Rig(config(offset_filter=offset_filter), rate_hz=2000).play(2.6, VOLTS, bursts)
    for second in (readings[3:51], readings[-48:]):
        assert rms(second, "irms") == pytest.approx(7.51, 0.01)
        assert mean(second, "watts") == pytest.approx(230 * 13 / 3, 0.005)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_half_wave_load_is_right_as_a_clamp_sees_it(offset_filter):
    def without_dc(t):
        return np.maximum(0, wave(10)(t)) - 10 * 2**0.5 / np.pi

    irms = (10**2 / 2 - 2 * 10**2 / np.pi**2) ** 0.5
    for reading in Rig(config(offset_filter=offset_filter)).play(0.8, VOLTS, without_dc):
        assert reading.channels[0].irms == pytest.approx(irms, 0.003)
        assert reading.channels[0].watts == pytest.approx(1150, 0.003)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_inrush_does_not_drag_the_bias(offset_filter):
    def transformer(t):
        inrush = 40 * np.maximum(0, wave(1)(t)) * np.exp(-np.abs(t - 0.5) / 0.04) * (t > 0.5)
        return wave(0.5)(t) + inrush

    rig = Rig(config(offset_filter=offset_filter), rate_hz=2000, noise_steps=0.3)
    readings = rig.play(2.5, VOLTS, transformer)
    assert max(r.channels[0].irms for r in readings) > 20
    for reading in readings[45:]:
        assert reading.channels[0].irms == pytest.approx(0.5, 0.03)


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_bias_that_has_really_moved_is_followed(offset_filter):
    rig = Rig(config(offset_filter=offset_filter), rate_hz=1000, noise_steps=0.3)
    last = rig.play(3.5, VOLTS, lambda t: wave(1)(t) + 2 * (t > 0.3))[-1]
    assert last.channels[0].irms == pytest.approx(1, 0.02)


def burst_fired(amps, hz, half_cycles_on, of, first, lag_deg=0):
    def made(t):
        half_cycle = np.floor(2 * hz * t - lag_deg / 180) - first
        return wave(amps, hz, lag_deg)(t) * (half_cycle % of < half_cycles_on)

    return made


def true_rms(made, reading):
    seconds = reading.start_us / 1e6 + (np.arange(2000) + 0.5) / 2000 * reading.duration_s
    return np.mean(made(seconds) ** 2) ** 0.5


@pytest.mark.parametrize("offset_filter", FILTERS)
@pytest.mark.parametrize("first", [1, 3])
def test_hob_switched_at_the_falling_crossing_is_right_from_the_first_cycle(offset_filter, first):
    rig = Rig(config(offset_filter=offset_filter), noise_steps=1)
    readings = rig.play(1.3, VOLTS, burst_fired(6.4, 50, 2, 4, first))
    assert readings[0].start_us < 60_000
    for reading in readings:
        assert reading.flags == [] and reading.channels[0].irms == pytest.approx(6.4 / 2**0.5, 0.01)


@given(
    mains_hz, st.sampled_from([(1, 3), (2, 3), (1, 5), (2, 4), (2, 6), (4, 6), (2, 8), (6, 12)]),
    st.integers(0, 11), st.sampled_from([0, 120]), st.sampled_from([12, 24]),
)  # fmt: skip
def test_any_burst_fired_load_is_right_from_the_first_cycle(hz, pattern, first, lag_deg, bits):
    amps = burst_fired(10, hz, *pattern, first, lag_deg)
    for reading in Rig(bits=bits, bias=0.52).play(0.8, wave(230, hz), amps):
        assert reading.flags == []
        assert reading.channels[0].irms == pytest.approx(true_rms(amps, reading), 0.01, abs=0.1)


@pytest.mark.parametrize("offset_filter", FILTERS)
@pytest.mark.parametrize(("at_s", "jump_a", "amps"), [(0.3, 2, 1), (0.605, -2, 10), (0.89, 0.3, 0)])
def test_after_a_bias_jumps_each_cycle_is_flagged_until_it_is_right(
    offset_filter, at_s, jump_a, amps
):
    rig = Rig(config(offset_filter=offset_filter), rate_hz=2000, noise_steps=0.3)
    readings = rig.play(at_s + 2.6, VOLTS, lambda t: wave(amps)(t) + jump_a * (t > at_s))
    before = [r for r in readings if r.start_us / 1e6 < at_s - 0.02]
    after = [r for r in readings if r.start_us / 1e6 >= at_s]
    assert not any(r.flags for r in before + after[-5:])
    assert all(r.flags == ["settling"] for r in after[:80])
    for reading in after:
        assert reading.flags or reading.channels[0].irms == pytest.approx(amps, 0.01, abs=0.03)


def test_jump_under_a_load_with_even_harmonics_is_flagged_within_six_cycles():
    def load(t):
        return wave(5)(t) + wave(3, 100)(t) + 2 * (t > 0.3)

    flagged = [r.start_us for r in Rig().play(1, VOLTS, load) if r.flags == ["settling"]]
    assert 300_000 <= flagged[0] < 420_000 and len(flagged) > 25


def test_average_says_that_a_bias_is_settling():
    rig = Rig(rate_hz=2000)
    rig.play(1.2, VOLTS, lambda t: wave(1)(t) + 2 * (t > 0.5))
    assert rig.meter.average().flags == ["settling"]


def test_first_cycles_that_cannot_be_right_are_flagged():
    def charging(t):
        return wave(1)(t) + 20 * np.exp(-t / 0.1)

    readings = Rig(noise_steps=1).play(3.5, VOLTS, charging)
    assert readings[0].flags == ["settling"] and readings[-1].flags == []
    for reading in readings:
        assert reading.flags or reading.channels[0].irms == pytest.approx(1, 0.02)


@pytest.mark.parametrize("noise_steps", [0, 3, 40])
def test_noise_and_an_inrush_are_no_jump(noise_steps):
    def transformer(t):
        return 40 * np.maximum(0, wave(1)(t)) * np.exp(-np.abs(t - 0.5) / 0.04) * (t > 0.5)

    assert not any(r.flags for r in Rig(noise_steps=noise_steps).play(3, VOLTS, transformer))
