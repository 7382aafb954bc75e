"""No input takes the kernel outside 32 bits."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter import filters
from mainsmeter_tools.simulation.rig import Rig, wave
from support import int32
from support.mains import FILTERS, FLAT, config, worst_join_us
from support.strategies import mains_hz

KERNELS = [*((name, 12) for name in FILTERS), ("cycle", 24)]


def square(hz):
    return lambda t: 1e6 * np.sign(np.sin(2 * np.pi * hz * t + 0.1))


@pytest.mark.parametrize("offset_filter", FILTERS)
@pytest.mark.parametrize("rate_hz", [1000, 4224, 33_792, 50_000])
@pytest.mark.parametrize("hz", [45, 65])
def test_square_waves_from_rail_to_rail_fit_32_bits(hz, rate_hz, offset_filter):
    with int32.checked():
        rig = Rig(config(offset_filter=offset_filter), rate_hz=rate_hz, bits=16)
        reading = rig.play(0.15, square(hz), square(hz))[-1]
    assert reading.flags == ["clipped"] and reading.channels[0].pf > 0.99
    assert reading.channels[0].vrms == pytest.approx(1.65 * 270, 0.03)


@pytest.mark.parametrize("rate_hz", [2000, 4224, 8448])
@pytest.mark.parametrize("amps", [1e6, 0.37, 0.01])  # at the rails, and filling a boost's room
def test_square_waves_of_24_bits_fit_32(amps, rate_hz):
    with int32.checked():
        rig = Rig(rate_hz=rate_hz, bits=24)
        reading = rig.play(0.5, square(45), lambda t: square(45)(t) * amps / 1e6)[-1]
    assert reading.channels[0].pf > 0.99 and rig.meter.status()["faults"] == 0


@pytest.mark.slow
@given(
    st.lists(st.text("sqnfhl", min_size=2, max_size=2), min_size=2, max_size=4),
    st.sampled_from([1000, 4224, 8448]), st.sampled_from(KERNELS), st.floats(0.05, 0.95), mains_hz,
)  # fmt: skip
def test_no_input_overflows_hangs_or_gives_nan(stretches, rate_hz, kernel, bias, hz):
    offset_filter, bits = kernel
    random = np.random.default_rng(0)
    shapes = {
        "s": wave(310, hz), "q": square(hz), "n": lambda t: random.choice([-1e6, 1e6], len(t)),
        "f": FLAT, "h": lambda t: t + 1e6, "l": lambda t: t - 1e6,
    }  # fmt: skip
    with int32.checked():
        rig = Rig(config(offset_filter=offset_filter), rate_hz=rate_hz, bias=bias, bits=bits)
        readings = [r for v, i in stretches for r in rig.play(0.2, shapes[v], shapes[i])]
    assert rig.meter.status()["faults"] == 0 and worst_join_us(readings) <= 1
    assert sum(r.duration_s for r in readings) > 0.2 * len(stretches) - 0.19
    for reading in readings:
        figures = reading.channels[0].as_dict()
        assert all(math.isfinite(figures[key]) for key in figures.keys() - {"name", "unknown"})


def test_the_32_bit_mode_does_notice_an_overflow():
    with int32.checked(), pytest.raises(int32.Overflow):
        filters.smooth_wide([1000], [0], 1 << 24, 0, 1, 8)
