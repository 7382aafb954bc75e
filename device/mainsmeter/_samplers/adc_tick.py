"""A tick that reads the pins through `machine.ADC`, as an ESP32 must."""

import time

import machine

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
    from array import array

    from .._runtime.compat import Any

# The ring's slots, as in ticks.py; and then this tick's own.
_HEAD = const(0)
_TAIL = const(1)
_END = const(2)
_PINS = const(3)
_LATEST = const(4)
_CLOSEST_US = const(5)
_DROPPED_BITS = const(14)  # these two turn what is read into 14 bits
_KEPT_BITS = const(15)
_FIRST = const(25)
_TICKS_MASK = const(0x3FFFFFFF)
_ETIMEDOUT = const(116)

# Globals, since viper has no closures.
_ring: "array[int]"
_codes: "array[int]"
_reads: "Any"  # bound methods, since binding allocates
_ticks_us: "Any"


def connect(
    ring: "array[int]", codes: "array[int]", pins: "list[int]", profile: "dict[str, Any]"
) -> None:
    """Make `tick` read these pins into this ring."""
    global _ring, _codes, _reads, _ticks_us
    _ring, _codes, _ticks_us = ring, codes, time.ticks_us
    esp32 = profile["chip"].startswith("esp32")
    inputs: list[Any] = [_attenuated(p) if esp32 else machine.ADC(machine.Pin(p)) for p in pins]
    if esp32 and calibrated(pins[0]):
        _reads = [each.read_uv for each in inputs]
        ring[_DROPPED_BITS], ring[_KEPT_BITS] = 8, 0x3FFF
    else:
        _reads = [each.read_u16 for each in inputs]  # whose low four bits repeat its top ones
        ring[_DROPPED_BITS], ring[_KEPT_BITS] = 2, 0x3FFC


def calibrated(pin: int) -> bool:
    """Whether an ESP32's maker has stored what `read_uv` needs."""
    try:
        _attenuated(pin).read_uv()
    except OSError as error:
        return bool(error.args[0] == _ETIMEDOUT)  # which passes
    return True


def _attenuated(pin: int) -> "Any":
    return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)


@micropython.viper
def tick(_timer: object) -> object:
    ring = ptr32(_ring)  # type: ignore[call-overload]
    now = int(_ticks_us())
    if (now - ring[_LATEST]) & _TICKS_MASK < ring[_CLOSEST_US]:
        return None
    head = ring[_HEAD]
    ring[head + 0] = now
    ring[_LATEST] = now
    codes = ptr16(_codes)  # type: ignore[call-overload]
    reads = _reads
    pin = 0
    while pin < ring[_PINS]:
        code = int(reads[pin]())
        codes[head * ring[_PINS] + pin] = (code >> ring[_DROPPED_BITS]) & ring[_KEPT_BITS]
        pin += 1
    head = head + 1 if head + 1 < ring[_END] else _FIRST
    if head != ring[_TAIL]:
        ring[_HEAD] = head
