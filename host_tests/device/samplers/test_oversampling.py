"""How fast the DMA sampler runs the ADC."""

import pytest

from mainsmeter import _config
from mainsmeter._samplers.decimate import choose_rates
from support.mains import config

WIFI = {"wifi": {"ssid": "home", "password": "a secret"}}


@pytest.mark.parametrize(
    ("board", "pins", "more", "rates"),
    [
        ("pico_w", 2, {}, (12, 94_128)),
        ("pico_w", 3, {}, (8, 94_128)),
        ("pico_w", 2, WIFI | {"web": {}}, (3, 23_532)),
        ("pico_w", 3, WIFI | {"mqtt": {"host": "127.0.0.1"}}, (2, 23_532)),
        ("pico", 2, {"history": {}}, (3, 23_532)),
        ("pico", 2, {"history": {}, "rate_hz": 20_000}, (1, 40_000)),
        ("pico", 2, {"history": {}, "adc_rate_hz": 96_000}, (12, 96_000)),
        ("pico2_w", 2, WIFI | {"web": {}}, (12, 94_128)),
    ],
)
def test_rp2040_leaves_heap_for_a_network_or_history_unless_told(board, pins, more, rates):
    settings = _config.check(config(26, currents=[{}] * (pins - 1), **more), board)
    assert choose_rates(pins, settings) == rates
