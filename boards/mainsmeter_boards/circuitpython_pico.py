"""An RP2040 board running CircuitPython, which has neither viper nor timer callbacks."""

from .pico import PROFILE as _PICO

PROFILE = dict(_PICO, arch=None, samplers=("polled",), rate_hz=2037, fat=True)
