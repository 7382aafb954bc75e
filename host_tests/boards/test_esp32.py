"""The ESP32 family's pins and ranges, on a fake `machine`."""

import pytest

from mainsmeter import MeterError
from mainsmeter_tools.fake import sine
from support.esp32 import BOARDS, fake, start


@pytest.mark.parametrize("board", BOARDS)
def test_each_chip_measures_with_calibrated_reads(board):
    with fake(board, lag_deg=60):
        meter = start(board)
        assert meter.average().flags == []
        assert meter.average().channels[0].watts == pytest.approx(1150, 0.003)
        assert (meter.status()["board"], meter.status()["lost_samples"]) == (board, 0)


@pytest.mark.parametrize(
    ("board", "flags"), [("esp32", ["clipped"]), ("esp32c3", ["clipped"]), ("esp32s3", [])]
)
def test_peak_beyond_the_chips_own_range_is_clipped(board, flags):
    with fake(board) as made:
        made.signals[BOARDS[board][0] + 1] = sine(1.2 / 2**0.5, bias_v=1.65)
        assert start(board).read().flags == flags


def test_pin_on_adc2_is_refused_with_the_usable_ones():
    with fake(), pytest.raises(MeterError, match=r"currents\[0\].pin: GPIO13 is on ADC2.*32-39"):
        start(currents=[{"pin": 13}])
