"""Turning a recording's volts and amps into ADC codes."""

import numpy as np
import pytest

from support.recording_files import OWN, assert_is_mains, body, codes_of, mains, timed


def test_volts_and_amps_nearly_fill_the_adc(read):
    progress = []
    recording = read(OWN + body(), progress=progress.append)
    codes = codes_of(recording)
    assert_is_mains(recording)
    assert (codes.dtype, recording.bits, progress[-1]) == (np.uint16, 12, 1)
    assert (codes.min(axis=0).tolist(), codes.max(axis=0).tolist()) == ([41, 41], [4055, 4055])


def test_constant_column_sits_at_mid_scale(read):
    recording = read(OWN + body("{v:.2f},0.5"))
    assert set(codes_of(recording)[:, 1]) == {2048}
    assert recording.currents[0].cal > 0


def test_fast_file_is_averaged_by_the_smallest_whole_factor(read):
    text = "# rate_hz=120000\nv,i\n" + body(rows=24_002, rate_hz=120_000)
    assert_is_mains(read(text), rate_hz=40_000, frames=8000)
    counts = read("# rate_hz=100000 units=counts\ni1\n10\n20\n100\n200\n7\n")
    assert codes_of(counts).tolist() == [[15], [150]]


def test_counts_keep_24_bits(read):
    recording = read("# rate_hz=4000 units=counts bits=24\ni1\n0\n16777215\n8388609\n")
    assert codes_of(recording).ravel().tolist() == [0, 2**24 - 1, 2**23 + 1]


T, V, AMPS = mains(4000)
NOISE = np.random.default_rng(0).normal(size=4000)
VOLTAGES = {
    "faint noise": (0.014 * NOISE, False),
    "noise through a probe": (3 * NOISE, False),
    "drift": (np.cumsum(NOISE), False),
    "faint hum": (V / 10_000, False),
    "a probe's output": (V / 1000, True),
    "a square wave": (230 * np.sign(V), True),
    "dimmed": (V * (T * 100 % 1 > 0.8), True),
    "five cycles, then noise": (V * (T < 0.1) + NOISE, True),
}


@pytest.mark.parametrize("kind", VOLTAGES)
def test_only_a_live_voltage_is_scaled_up(read, kind):
    volts, is_live = VOLTAGES[kind]
    recording = read(timed(T, volts, AMPS))
    assert np.ptp(codes_of(recording)[:, 0]) == (4014 if is_live else 8)
    assert any("no mains voltage in column 2" in note for note in recording.notes) != is_live
