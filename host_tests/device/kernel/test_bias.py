"""Finding the inputs' bias."""

import pytest

from mainsmeter_tools.simulation.rig import Rig, wave
from support.mains import FILTERS, STEP_A, config


@pytest.mark.parametrize("offset_filter", FILTERS)
def test_first_reading_is_right_with_the_bias_off_centre(offset_filter):
    rig = Rig(config(offset_filter=offset_filter), bias=2540 / 4096)
    first = rig.play(0.1, wave(120), wave(20 * STEP_A))[0]
    assert first.channels[0].irms == pytest.approx(20 * STEP_A, 0.01)
    assert first.channels[0].watts == pytest.approx(120 * 20 * STEP_A, 0.01)
