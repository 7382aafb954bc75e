"""Boards with the larger RP2350B, whose ADC has eight inputs, on other pins."""

from .pico2 import PROFILE as _PICO2

PROFILE = dict(_PICO2, gpios=48, pins=tuple(range(40, 48)), default_pins=(40, 41))
