"""Raspberry Pi Pico 2, and other RP2350A boards."""

from .pico import PROFILE as _PICO

PROFILE = dict(
    _PICO,
    chip="rp2350",
    arch="armv7emsp",
    erratum_e11=False,
    lean_adc_hz=None,  # it has heap enough for the usual rate
    adc=0x400A0000,
    adc_dreq=48,
    dma_abort=0x50000464,
    clock=0x400B0028,
    watchdog=0x400D8000,
)
