"""Raspberry Pi Pico W. GPIO29, the fourth ADC input, belongs to the radio."""

from .pico import PROFILE as _PICO

PROFILE = dict(_PICO, wifi=True, pins=(26, 27, 28))
