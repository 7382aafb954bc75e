"""The harmonics that a picture shows."""

import numpy as np
import pytest

from mainsmeter_tools.recordings.harmonics import harmonics, mains_hz, thd
from support.pictures import AMPS, VOLTS, legend, panels, wave, write


@pytest.mark.parametrize(
    ("rate_hz", "hz", "count"),
    [(50_000, 45.3, 40), (4000, 50, 39), (4000, 49.99, 39), (4000, 60.2, 32), (1000, 65, 7)],
)
def test_harmonics_of_a_known_signal_stop_under_the_nyquist_rate(rate_hz, hz, count):
    samples = 7 + wave({1: 10, 2: 1, 3: 2, count: 2}, rate_hz, 0.193, hz)
    levels = harmonics(samples, rate_hz, hz)
    assert levels == pytest.approx([10, 1, 2, *[0] * (count - 4), 2], abs=1e-6)
    assert thd(levels) == pytest.approx(0.3)
    assert mains_hz(samples, rate_hz) == pytest.approx(hz, abs=0.01)


@pytest.mark.slow
def test_harmonics_are_of_the_heaviest_steady_load(tmp_path):
    parts = [{1: 1}] * 3 + [{1: 60}, {1: 30}] + [AMPS] * 3 + [{1: 2}] * 3
    current = np.concatenate([wave(part, seconds=0.1, hz=50) for part in parts])
    path = write(tmp_path / "a.csv", voltage=wave(VOLTS, seconds=1.1, hz=50), current=current)
    assert legend(panels(path)["Current harmonics"]) == ["current: THD 50.0 %"]


def test_harmonics_stop_where_a_slow_file_does(tmp_path):
    path = write(tmp_path / "a.csv", "rate_hz=400", voltage=wave({1: 230, 3: 4.6}, rate_hz=400))
    assert "to number 3 at this sample rate" in panels(path)["Voltage harmonics"].get_title()
