import math
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter import filters
from mainsmeter_tools.simulation.rig import Rig, wave
from support import int32
from support.mains import FLAT, VOLTS, config, mean


def signal(count, amplitude=100):
    return array("H", [int(512 + amplitude * math.sin(0.1 * (k + 1))) for k in range(count)])


def filtered(function, codes, state, shift):
    out = array("h", bytes(2 * len(codes)))
    function(codes, out, state, 0, len(codes), shift)
    return list(out)


def step_response(function, *shifts, count=3000):
    out = array("i", bytes(4 * count))
    assert function(array("H", [1000] * count), out, 0, 0, count, *shifts) == out[-1]
    return list(out)


def test_highpass_settles_around_zero():
    out = filtered(filters.highpass, signal(6000), filters.state(0, 8), 8)
    assert out[:5] == [519, 527, 535, 542, 549]
    assert (min(out[4000:]), max(out[4000:])) == (-99, 100)


@given(st.lists(st.integers(0, 16383), min_size=1, max_size=200))
def test_highpass_is_the_scaled_state_form_bit_for_bit(codes):
    expected, s, previous = [], 0, 0
    for x in codes:
        n = s + ((x - previous) << 8)
        s, previous = n - (n >> 8), x
        expected.append((s + 128) >> 8)
    assert filtered(filters.highpass, array("H", codes), filters.state(0, 8), 8) == expected


@pytest.mark.parametrize(
    ("rounding", "first", "settled"),
    [(0, [518, 525, 532, 538, 544], (-199, 0)), (128, [519, 527, 535, 542, 549], (-71, 128))],
)
def test_highpass_with_an_unscaled_state_would_leave_an_offset(rounding, first, settled):
    out, y, previous = [], 0, 0
    for x in signal(6000):
        y, previous = ((y + x - previous) * 255 + rounding) >> 8, x
        out.append(y)
    assert out[:5] == first and (min(out[4000:]), max(out[4000:])) == settled


@pytest.mark.parametrize(("amplitude", "ripple"), [(100, 0.245), (400, 0.978)])
def test_lowpass_ripple(amplitude, ripple):
    codes = array("H", [round(512 + amplitude * math.sin(0.1 * (k + 1))) for k in range(60_063)])
    out, state, estimates = array("h", codes), filters.state(512, 13), []
    filters.lowpass(codes, out, state, 0, 60_000, 13)
    for k in range(60_000, len(codes)):
        filters.lowpass(codes, out, state, k, k + 1, 13)
        estimates.append(state[0] / 8192)
    assert np.ptp(estimates) == pytest.approx(ripple, abs=0.002)


def test_lowpass_has_a_time_constant_of_its_shift():
    out = filtered(filters.lowpass, array("H", [1512] * 8192), filters.state(512, 13), 13)
    assert (out[0], out[-1]) == (1000, round(1000 / math.e))


def test_shared_bias_takes_the_voltages_bias_from_the_current():
    codes = signal(500, 400) + array("H", [530] * 500)
    out = array("h", codes)
    filters.lowpass(codes, out, filters.state(512, 13), 0, 500, 13)
    filters.share_bias(codes, out, 0, 500, 500)
    assert [codes[k] - out[k] for k in range(500)] == [530 - y for y in out[500:]]


def test_shared_lowpass_shows_its_ripple_as_a_small_false_current():
    def false_amps(offset_filter):
        rig = Rig(config(offset_filter=offset_filter, shared_bias=True))
        return mean(rig.play(2, VOLTS, FLAT), "irms")

    assert false_amps("lowpass") == pytest.approx(0.08, abs=0.005)
    assert false_amps("cycle") == 0


@pytest.mark.parametrize("length", [20, 200, 1000, 30_000])
def test_once_a_cycle_finds_the_bias_at_any_cycle_length_without_ripple(length):
    codes = array(
        "H", [round(600 + 400 * math.sin(2 * math.pi * k / length)) for k in range(length)]
    )
    state = filters.state(512, 1)
    for _ in range(12):
        out = filtered(filters.once_a_cycle, codes, state, 1)
        filters.end_cycle(state)
    assert out == [code - 600 for code in codes]


@pytest.mark.parametrize(
    ("function", "first", "at_63", "final"),
    [
        (filters.smooth_wide, [1000, 1984, 2953], 40_249, 63_937),
        (filters.smooth, [1000, 1985, 2954], 40_290, 64_000),
    ],
)
def test_smoothing_a_step(function, first, at_63, final):
    out = step_response(function, 6)
    assert (out[:3], out[62], out[-1]) == (first, at_63, final)


@pytest.mark.parametrize(
    ("n", "samples", "final"),
    [(4, 12.8, 12_800), (5, 21.3, 21_344), (6, 32, 32_000), (7, 42.7, 42_688), (8, 51.2, 51_201)],
)
def test_smoothing_between_powers_of_two(n, samples, final):
    assert step_response(filters.smooth_between, 6, n)[-1] == final
    assert sorted(filters.shifts_for(samples)) == sorted((6, n))


def test_absurd_parameters_are_refused():
    for call in (lambda: filters.shifts_for(0), lambda: filters.state(512, 17)):
        with pytest.raises(ValueError, match="must be"):
            call()


@pytest.mark.parametrize("function", [filters.highpass, filters.lowpass, filters.once_a_cycle])
@given(cut=st.integers(0, 300), shift=st.integers(1, 16), bias=st.sampled_from([0, 16383]))
def test_blocks_join_and_full_scale_fits_32_bits(function, cut, shift, bias):
    codes = array("H", ([0] * 50 + [16383] * 50) * 3)
    out, state = array("h", codes), filters.state(bias, shift)
    with int32.checked():
        function(codes, out, state, 0, cut, shift)
        function(codes, out, state, cut, 300, shift)
    assert list(out) == filtered(function, codes, filters.state(bias, shift), shift)


@pytest.mark.parametrize("rate_hz", [1000, 4000, 50_000])
def test_meter_corrects_the_highpass_gain_at_any_rate(rate_hz):
    rig = Rig(config(offset_filter="highpass"), rate_hz=rate_hz)
    assert mean(rig.play(0.4, VOLTS, wave(30, lag_deg=60)), "watts") == pytest.approx(3450, 1e-3)
