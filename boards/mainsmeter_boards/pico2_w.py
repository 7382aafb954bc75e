"""Raspberry Pi Pico 2 W. GPIO29, the fourth ADC input, belongs to the radio."""

from .pico2 import PROFILE as _PICO2

PROFILE = dict(_PICO2, wifi=True, pins=(26, 27, 28))
