"""Turning a recording's volts and amps into ADC codes."""

import numpy as np

from support.recording_files import OWN, assert_is_mains, body, codes_of

# The project's own format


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
