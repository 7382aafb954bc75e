"""The timer sampler's ring, and the callbacks that write one frame into it.

`ring` holds named slots and then each frame's `ticks_us`; `codes` holds each frame's codes. Only
a callback writes _HEAD and frames; only the reader writes _TAIL and DUE. So no lock is needed,
even against a hard interrupt.
"""

import time
from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
    from collections.abc import Callable

_HEAD = const(0)
_TAIL = const(1)
_END = const(2)
_PINS = const(3)
DUE = const(4)  # when the next frame should have been read, or _UNKNOWN
LATE_US = const(5)  # by how much it was not, if `drain` stopped at it
_PERIOD_US = const(6)
_WIDEN = const(7)  # the shift from a code to 14 bits
_ADC = const(8)  # RP2 only: addresses, and for each pin the word that starts its conversion
_CLOCK = const(9)
_CODES = const(10)
_STARTS = const(11)
_FRAMES = const(14)  # frames are numbered from here, in `codes` too

TICKS_MASK = const(0x3FFFFFFF)
_HALF_RANGE = const(0x20000000)
_UNKNOWN = const(1)  # a real time of 1 merely restarts the phase
_RING_US = const(80_000)

_CS = const(0)  # ADC registers, in words
_RESULT = const(1)
_CS_IDLE = const(3)  # EN, and TS_EN so that the temperature sensor stays usable
_CS_START_ONE = const(4)
_CS_READY = const(256)

_ring: "array[int]"  # the one that `_tick_rp2` writes: viper has no closures


def make_ring(pins: int, period_us: int, widen: int) -> "tuple[array[int], array[int]]":
    end = _FRAMES + _RING_US // period_us
    ring = array("i", bytes(4 * end))
    ring[_END], ring[_PERIOD_US], ring[_WIDEN] = end, period_us, widen
    return ring, array("H", bytes(2 * pins * end))


def clear(ring: "array[int]", pins: int) -> None:
    ring[_HEAD] = ring[_TAIL] = _FRAMES
    ring[_PINS], ring[DUE] = pins, _UNKNOWN


def portable_tick(
    ring: "array[int]", codes: "array[int]", reads: "list[Callable[[], int]]"
) -> "Callable[[object], None]":
    """A callback that uses `machine.ADC`. `reads` are bound methods, since binding allocates."""

    def tick(_timer: object) -> None:
        at = ring[_HEAD]
        ring[at] = time.ticks_us() & TICKS_MASK
        pin = 0
        while pin < ring[_PINS]:
            # `read_uv` loses 8 bits; `read_u16` loses the 4 that only repeat its top ones.
            codes[at * ring[_PINS] + pin] = reads[pin]() >> (4 if ring[_WIDEN] else 8)
            pin += 1
        at = at + 1 if at + 1 < ring[_END] else _FRAMES
        if at != ring[_TAIL]:
            ring[_HEAD] = at

    return tick


def rp2_tick(
    ring: "array[int]", codes: "array[int]", channels: "list[int]", adc: int, clock: int
) -> "Callable[[object], object]":
    """A callback that uses the RP2's registers, in half the time of `read_u16`."""
    from uctypes import addressof

    global _ring
    ring[_ADC], ring[_CLOCK], ring[_CODES] = adc, clock, addressof(codes)
    for pin, channel in enumerate(channels):
        ring[_STARTS + pin] = channel << 12 | _CS_IDLE | _CS_START_ONE
    _ring = ring
    return _tick_rp2


@micropython.viper
def _tick_rp2(_timer: object) -> object:
    """Each conversion takes 2 us, so the rest is done while one is under way."""
    ring = ptr32(_ring)
    adc = ptr32(ring[_ADC])
    adc[_CS] = ring[_STARTS]
    head = ring[_HEAD]
    ring[head] = ptr32(ring[_CLOCK])[0] & TICKS_MASK
    codes = ptr16(ring[_CODES])
    at = ring[_PINS] * head
    last = ring[_PINS] + at
    pin = _STARTS
    head += 1
    if head >= ring[_END]:
        head = _FRAMES
    if head != ring[_TAIL]:
        ring[_HEAD] = head  # early, but the reader cannot run before this returns
    while at < last:
        pin += 1
        start = ring[pin] if at + 1 < last else _CS_IDLE
        while not adc[_CS] & _CS_READY:
            pass
        code = adc[_RESULT]
        adc[_CS] = start
        codes[at] = code
        at += 1


@micropython.viper
def drain(ring: ptr32, k: int, codes: ptr16, planes: ptr16, size: int, n: int, stop: int) -> int:
    """Copy frames that were read on time into planes[n:stop], and return where they end.

    Time, not the count of ticks, says what is missing: after a stall, the firmware either drops
    ticks silently or replays them back to back. `k` is scratch.
    """
    tail = ring[_TAIL]
    head = ring[_HEAD]
    due = ring[DUE]
    if due == _UNKNOWN and tail != head:
        due = ring[tail]
    period = ring[_PERIOD_US]
    earliest = 0 - (period >> 1)
    latest = (period >> 1) + 60
    ring[LATE_US] = 0
    while tail != head and n < stop:
        k = ((ring[tail] - due + _HALF_RANGE) & TICKS_MASK) - _HALF_RANGE
        if k > latest:
            ring[LATE_US] = k
            break
        if k >= earliest:
            due = ((k >> 4) + period + due) & TICKS_MASK  # drifts to the usual latency
            at = n
            k = ring[_PINS] * tail
            last = ring[_PINS] + k
            while k - last:
                planes[at] = codes[k + 0] << ring[_WIDEN]
                at += size
                k += 1
            n += 1
        tail += 1
        if tail >= ring[_END]:
            tail = _FRAMES
    ring[_TAIL] = tail
    ring[DUE] = due
    return n
