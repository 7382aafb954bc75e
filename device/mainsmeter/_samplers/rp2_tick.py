"""A tick that reads an RP2's ADC by its registers, in half the time of `read_u16`."""

from machine import ADC, Pin
from uctypes import addressof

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
_ADC = const(14)  # three addresses
_CLOCK = const(15)
_CODES = const(16)
_STARTS = const(17)  # for each pin, the word that starts its conversion
_FIRST = const(25)
_TICKS_MASK = const(0x3FFFFFFF)

# The ADC's registers, in words, and their bits.
_CS = const(0)
_RESULT = const(1)
_CS_EN = const(1)
_CS_TS_EN = const(2)
_CS_START_ONCE = const(4)
_CS_READY = const(256)

_ring: "array[int]"  # a global, since viper has no closures


def connect(
    ring: "array[int]", codes: "array[int]", pins: "list[int]", profile: "dict[str, Any]"
) -> None:
    """Make `tick` read these pins into this ring."""
    global _ring
    _ring = ring
    ring[_ADC], ring[_CLOCK], ring[_CODES] = profile["adc"], profile["clock"], addressof(codes)
    for k, pin in enumerate(pins):
        ADC(Pin(pin))  # makes the pad analogue, and powers the ADC
        ring[_STARTS + k] = (pin - profile["pins"][0]) << 12 | _CS_EN | _CS_START_ONCE


@micropython.viper
def tick(_timer: object) -> object:
    """Each conversion takes 2 us, so the rest is done while one is under way."""
    ring = ptr32(_ring)  # type: ignore[call-overload]
    adc = ptr32(ring[_ADC])
    sensor = adc[_CS] & _CS_TS_EN  # left as it is, since the temperature sensor moves the reference
    adc[_CS] = ring[_STARTS] | sensor
    now = ptr32(ring[_CLOCK])[0] & _TICKS_MASK
    if (now - ring[_LATEST]) & _TICKS_MASK < ring[_CLOSEST_US]:
        return None
    head = ring[_HEAD]
    ring[head] = now
    ring[_LATEST] = now
    codes = ptr16(ring[_CODES])
    at = ring[_PINS] * head
    last = ring[_PINS] + at
    pin = _STARTS
    head += 1
    if head >= ring[_END]:
        head = _FIRST
    if head != ring[_TAIL]:
        ring[_HEAD] = head  # early, but the reader cannot run before this returns
    while at < last:
        pin += 1
        start = ring[pin] if at + 1 < last else _CS_EN
        while not adc[_CS] & _CS_READY:
            pass
        code = adc[_RESULT]
        adc[_CS] = start | sensor
        codes[at] = code << 2
        at += 1
