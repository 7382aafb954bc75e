"""Checking the config's values."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mainsmeter import MeterError, _config
from mainsmeter._config import inputs, rules
from support.mains import config


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volts": 230}, "volts: unknown key; use one of adc, adc_correction"),
        ({"currents": [{"pin": 27, "phase": 1}]}, r"currents\[0\].phase: unknown key"),
        ({"currents": [{"cal": 1}]}, r"currents\[0\].pin: missing"),
        ({"currents": [{"pin": 15}]}, r"currents\[0\].pin: GPIO15 is not an ADC input; use 26-29"),
        ({"currents": [{"pin": 30}]}, "GPIO30"),
        ({"currents": [{"pin": 26}]}, "GPIO26 is used twice"),
        ({"currents": [{"pin": "27"}]}, "pin: must be a whole number"),
        ({"currents": [{"pin": 27, "cal": 0}]}, "cal: 0 is out of range"),
        ({"currents": [{"pin": 27, "cal": float("nan")}]}, "cal: nan is out of range"),
        ({"currents": [{"pin": 27, "phase_deg": 50}]}, "phase_deg: 50 is out of range; use -45"),
        ({"currents": [{"pin": 27, "reverse": 1}]}, "reverse: must be true or false"),
        ({"currents": [{"pin": 27, "voltage": 1}]}, r"there is no voltages\[1\]"),
        ({"currents": [{"pin": 27, "name": "a"}, {"pin": 28, "name": "a"}]}, "a is used twice"),
        ({"currents": []}, "currents: there are 0"),
        ({"voltages": [{"pin": 26}] * 4}, "at most 3"),
        ({"total": ["shed"]}, "total: no current is named shed"),
        ({"board": "uno"}, "board: no profile is named uno"),
        ({"board": "esp32"}, 'does not suit this board; use "pico"'),
        ({"offset_filter": "none"}, "offset_filter: must be one of cycle"),
        ({"offset_filter": "highpass", "shared_bias": True}, "shared_bias"),
        ({"rate_hz": 10}, "rate_hz: 10 is out of range"),
        ({"adc_rate_hz": 9000}, "adc_rate_hz: too low"),
        ({"adc_rate_hz": 96_000, "sampler": "timer"}, "only the DMA sampler"),
        ({"version": 2}, "later mainsmeter"),
    ],
)
def test_fault_is_named(change, message):
    with pytest.raises(MeterError, match=message):
        _config.check(config(26) | change, "pico")


values = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 40) | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from([*inputs.CURRENT, "pin", "host", "tx"]), inner, max_size=2
        )
    ),
)


@pytest.mark.parametrize("key", rules._KEYS)
@given(value=values)
def test_any_value_is_either_refused_in_words_or_taken(key, value):
    try:
        assert _config.check(config(26) | {key: value}, "pico").names
    except MeterError as error:
        assert ": " in str(error)
