"""A Pico W running CircuitPython. GPIO29 belongs to the radio, which the meter does not use."""

from .circuitpython_pico import PROFILE as _CIRCUITPYTHON

PROFILE = dict(_CIRCUITPYTHON, pins=(26, 27, 28))
