"""The MCP3008 and MCP3208: one or two chips, whose inputs are all converted in turn.

A frame has a 16-bit word for each input: three bits that count down from 7 on each chip, the
chip's null bit, and twelve bits of code. An MCP3008's last two are not part of its code.
"""

import machine

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const, micropython, ptr16
from .base import ConverterSampler

if TYPE_CHECKING:
    from array import array

    from ..._config.settings import Settings
    from .mcp_bus import McpBus

_CHANNELS = const(8)
_DEFAULT_HZ = const(4000)  # shared between the chips
_CONVERSION_CYCLES = const(44)  # of the program in mcp_bus.py, which takes one more for each chip
_MOST_CYCLES_HZ = const(2_000_000)  # SCK is half this, and an MCP3208 is rated to 1 MHz
_SCALE = {"full_scale_v": 3.3, "usable_mv": (10, 3290), "noise_mv": 6.5}
_MARGIN = const(51)  # just over those 10 mV, in 14-bit steps
_STRETCH = const(1031)  # takes the codes between the margins to 24 bits, and the rest beyond
_NULL_BIT = const(0x1000)


@micropython.viper
def _wrong_bits(k: int, wrong: int, ring: ptr16, stop: int, frame_words: int) -> int:
    """Which of the top four bits were ever wrong in a chip's last word. There they are all 0."""
    while k < stop:
        wrong = ring[k + 0] | wrong
        k += frame_words
    return wrong & 0xF000


@micropython.viper
def _unpack(
    k: int, n: int, code: int, ring: ptr16, planes: ptr16, inputs: ptr16, count: int,
    frame_words: int, first: int, frames: int, size: int, at: int, mask: int,
) -> int:  # fmt: skip
    """Copy each input's codes to its plane. Not 0 if any is near a rail.

    `k`, `n` and `code` are arguments only to get registers.
    """
    stretch = _STRETCH
    near = 0
    for column in range(count):
        k = first * frame_words + inputs[column]
        n = column * size + at
        stop = n + frames
        while n - stop:
            code = ring[k + 0] << 2 & mask
            planes[n + 0] = code
            near = (code - _MARGIN) * stretch | near
            k += frame_words
            n += 1
    return near >> 24


class McpSampler(ConverterSampler):
    _bus: "McpBus"
    _rate_advice = "leave machine.freq(), and state machines 2 and 3, alone while the meter runs"

    def __init__(self, pins: "list[int]", settings: "Settings", bus: "McpBus") -> None:
        super().__init__(pins, settings, bus, _SCALE)
        chips, system_hz = len(self._adc["cs"]), machine.freq()
        cycles = chips * (_CHANNELS * _CONVERSION_CYCLES + 1)
        # A whole divider, since a fraction would make the samples uneven.
        wanted = int(system_hz / cycles / (settings["rate_hz"] or _DEFAULT_HZ / chips))
        divider = max(wanted, (system_hz - 1) // _MOST_CYCLES_HZ + 1)
        self._set_period(cycles * divider * 10**12 // system_hz)
        self._cycles_hz = system_hz // divider
        self._frame_words = chips * _CHANNELS
        self._mask = 0x3FF0 if self.name == "mcp3008" else 0x3FFC
        self._prepare("H")

    def delay_us(self, column: int) -> float:
        place = self.pins[column]
        return (place * _CONVERSION_CYCLES + place // _CHANNELS) * 1e6 / self._cycles_hz

    def _connect(self) -> None:
        for cs in self._adc["cs"]:
            # With no start bit a chip stays silent. A stuck wire would otherwise pass for samples.
            if min(self._bus.exchange(cs, bytes(3))) < 255:
                raise MeterError(
                    "miso goes low unasked; check the %s's power, mosi, miso and cs" % self.name
                )
        self._bus.start(self._ring, self._cycles_hz)

    def _check(self, first: int, frames: int) -> str:
        words = self._frame_words
        last_word, stop = first * words + _CHANNELS - 1, (first + frames) * words
        for cs in self._adc["cs"]:
            wrong = _wrong_bits(last_word, 0, self._ring, stop, words)
            if wrong & _NULL_BIT:  # the pull-up on MISO gives a 1
                return "no %s answers on cs GPIO%d; check its power, cs, sck, mosi and miso" % (
                    self.name, cs,
                )  # fmt: skip
            if wrong:
                return self._wrong_rate("out of order")
            last_word += _CHANNELS
        return ""

    def _unpack(self, first: int, frames: int, planes: "array[int]", size: int, at: int) -> int:
        return _unpack(
            0, 0, 0, self._ring, planes, self._inputs, len(self.pins), self._frame_words, first,
            frames, size, at, self._mask,
        )  # fmt: skip
