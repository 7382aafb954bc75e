"""The decimator, on MicroPython with viper and on the emulated Pico."""

import pytest

from support import scripts


def test_decimator_averages_each_pin_and_keeps_the_extra_bits(run):
    for pins, count, means in run(scripts.DECIMATOR):
        expected = [m for pin in range(pins) for m in (700 * (pin + 1) + (count - 1) / 2, 4095)]
        assert means == pytest.approx(expected, abs=0.13)
