"""Seeed XIAO ESP32-C3. It has no GPIO0 or GPIO1, and the chip reads GPIO2 as it starts."""

from .esp32c3 import PROFILE as _ESP32C3

PROFILE = dict(_ESP32C3, pins=(2, 3, 4), default_pins=(3, 4))
