"""The ADS131M04 and ADS131M08, on the fake board."""

import numpy as np
import pytest
from pytest import approx

from mainsmeter_tools.fake import sine
from mainsmeter_tools.simulation.chips import ADS_NOISE_STEPS
from mainsmeter_tools.simulation.circuits import Circuit, config_for
from support.converters import CIRCUITS, assert_watts, faked

M04 = config_for("ads131m04", CIRCUITS)
OSCILLATOR = M04 | {"adc": {key: pin for key, pin in M04["adc"].items() if key != "clock"}}


@pytest.mark.parametrize(
    ("config", "hz"),
    [
        (config_for("ads131m08", CIRCUITS), 4069.01),
        (OSCILLATOR, 4000),
        (OSCILLATOR | {"rate_hz": 2000}, 2000),
        (OSCILLATOR | {"rate_hz": 8000}, 8000),
    ],
    ids=["M08 on the Pico's clock", "M04", "2 kHz", "8 kHz"],
)
def test_droop_is_corrected_at_each_rate(config, hz):
    with faked(config) as rig:
        assert_watts(rig.take(6)[2:], 0.0002)  # uncorrected, 4 kHz loses 0.15 %
        status = rig.meter.status()
    assert (status["rate_hz"], status["lost_samples"], status["problems"]) == (approx(hz), 0, {})


@pytest.mark.slow
def test_20_ma_reads_true_beside_100_a():
    circuits = [Circuit("large", 100), Circuit("small", 0.02)]
    with faked(config_for("ads131m04", circuits), circuits, noise_steps=ADS_NOISE_STEPS) as rig:
        readings = rig.take(200)
    watts = np.mean([[c["watts"] for c in reading["channels"]] for reading in readings], axis=0)
    assert watts == approx([23_000, 4.6], rel=0.001)


@pytest.mark.parametrize("signal", [sine(0.9, bias_v=0), sine(0.1)], ids=["large", "biased"])
def test_input_beyond_its_range_is_flagged(signal):
    with faked(M04) as rig:
        rig.board.signals[2] = signal
        assert set(rig.take(6)[-1]["flags"]) - {"settling"} == {"clipped"}
