"""ESP32-C3."""

from .esp32 import PROFILE as _ESP32

PROFILE = dict(
    _ESP32,
    chip="esp32c3",
    arch="rv32imc",
    pins=(0, 1, 2, 3, 4),
    adc2_pins=(5,),
    default_pins=(0, 1),
    timer=1,
    usable_mv=(0, 2500),
)
