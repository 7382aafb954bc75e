"""The ADS131M04 and ADS131M08: every input at once, in 24 bits.

A frame has a 24-bit word for the status, one for each channel, and one for the CRC. The status
and the CRC fill their words' top 16 bits.
"""

import time
from array import array
from math import sin

import machine

from ..._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32
from ..._runtime.errors import MeterError
from .base import ConverterSampler

if TYPE_CHECKING:
    from ..._config.settings import Settings
    from .ads_bus import AdsBus

_DEFAULT_HZ = const(4000)
_MOST_CLOCK_HZ = const(8_400_000)
_SCALE = {"full_scale_v": 2.4, "usable_mv": (1, 2399), "noise_mv": 3}

# Commands, registers and their bits.
_NULL = const(0)
_RESET = const(0x0011)
_READ = const(0xA000)
_WRITE = const(0x6000)
_ID = const(0)
_MODE = const(2)
_CLOCK = const(3)
_MODE_RUN = const(0x0110)  # 24-bit words and the time-out, and "has been reset" cleared
_HIGH_RESOLUTION = const(2)
_CRYSTAL_OFF = const(0x80)
_STATUS_MASK = const(0x070000)  # in a word: "has been reset", and the word length
_STATUS_RUN = const(0x010000)
_ALL_ONES = const(0xFFFFFF)

_LONGEST_FRAME_WORDS = const(14)  # as many bytes as a frame has at any word length
_CRC_EVERY = const(16)  # frames; it costs as much as unpacking two of them

# Slots of a plan.
_INPUTS = const(0)
_FRAME_WORDS = const(1)
_LOW = const(2)
_HIGH = const(3)


@micropython.viper
def _first_bad(k: int, bits: int, ring: ptr32, stop: int, frame_words: int) -> int:
    """Where the first frame with a wrong status or odd parity begins, or -1. `bits` is scratch.

    This CRC makes a frame's parity even, so any one wrong bit shows without working it out.
    """
    while k < stop:
        bits = ring[k + 0]
        if bits & _STATUS_MASK != _STATUS_RUN:
            return k
        bits = ring[k + 1] ^ ring[k + 2] ^ ring[k + 3] ^ ring[k + 4] ^ ring[k + 5] ^ bits
        if frame_words > 6:
            bits = ring[k + 6] ^ ring[k + 7] ^ ring[k + 8] ^ ring[k + 9] ^ bits
        bits = bits >> 16 ^ bits
        bits = bits >> 8 ^ bits
        if 0x6996 >> ((bits >> 4 ^ bits) & 15) & 1:  # the parity of each number under 16
            return k
        k += frame_words
    return -1


@micropython.viper
def _first_bad_crc(crc: int, byte: int, ring: ptr32, first: int, stop: int, words: int) -> int:
    """As `_first_bad`, for the CRC of some of the frames. `crc` and `byte` are scratch."""
    while first < stop:
        crc = 0xFFFF
        last = first + words - 1
        for k in range(first, last):
            shift = 16
            while shift >= 0:  # a byte at a time, of the polynomial x**16 + x**12 + x**5 + 1
                byte = (ring[k] >> shift ^ crc >> 8) & 255
                byte = byte >> 4 ^ byte
                crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & 0xFFFF
                shift -= 8
        if ring[last] != crc << 8:
            return first
        first += _CRC_EVERY * words
    return -1


@micropython.viper
def _unpack(
    n: int, code: int, ring: ptr32, planes: ptr16, plan: ptr32, inputs: ptr16, first: int,
    frames: int, size: int, at: int,
) -> int:  # fmt: skip
    """Negative if a sample met the limits. `n` and `code` are scratch; products are under 2**29."""
    frame_words = plan[_FRAME_WORDS]
    low = plan[_LOW]
    high = plan[_HIGH]
    fine = plan[_INPUTS] * size  # from a sample's top 14 bits to its low 10
    sign = 1 << 13
    low_bits = 1023
    inside = 0
    for column in range(plan[_INPUTS]):
        k = first * frame_words + 1 + inputs[column]
        n = column * size + at
        stop = n + frames
        while n < stop:
            code = ring[k]
            planes[n + fine] = code & low_bits
            code = code >> 10 ^ sign
            planes[n + 0] = code
            inside = (code - low) * (high - code) | inside
            k += frame_words
            n += 1
    return inside


class AdsSampler(ConverterSampler):
    wide = True
    _bus: "AdsBus"

    def __init__(self, pins: "list[int]", settings: "Settings", bus: "AdsBus") -> None:
        super().__init__(pins, settings, bus, _SCALE)
        adc = self._adc
        self._channels = int(self.name[-1])
        self._frame_words = self._channels + 2
        source_hz, divider = round(adc["clock_hz"] or 0), 1
        self._rate_advice = "check drdy, and that clock_hz is its oscillator's frequency"
        if adc["clock"] is not None:
            source_hz = machine.freq()
            divider = (source_hz - 1) // _MOST_CLOCK_HZ + 1
            self._rate_advice = "check drdy and clock, and leave machine.freq() and that PWM alone"
        self._clock_hz = clock_hz = source_hz // divider
        self._osr_code = 0  # the rate is clock_hz / 256, halved this many times
        while clock_hz >> (8 + self._osr_code) > 1.1 * (settings["rate_hz"] or _DEFAULT_HZ):
            self._osr_code += 1
        self.period_ps = (divider * 10**12 << (8 + self._osr_code)) // source_hz
        low, high = self.limits
        self._plan = array("i", (len(pins), self._frame_words, low + 1, high - 1))
        self._prepare("I")

    def gain(self, step: float) -> float:
        """That of its sinc3 filter. Past an OSR of 1024, it averages that filter's results."""
        averaged = 1 << max(0, self._osr_code - 3)
        angle = step / 2 / averaged
        return (sin(angle) / angle) ** 3 * sin(step / 2) / (averaged * sin(angle))

    def _connect(self) -> None:
        self._bus.drive_clock(self._clock_hz)
        self._command(_LONGEST_FRAME_WORDS, _RESET)
        time.sleep_ms(1)
        self._identify()
        clock = ((1 << self._channels) - 1) << 8 | self._osr_code << 2 | _HIGH_RESOLUTION
        if self._channels == 8 and self._adc["clock"] is not None:
            clock |= _CRYSTAL_OFF
        self._command(self._frame_words, _WRITE | _MODE << 7 | 1, _MODE_RUN, clock)
        if self._register(_CLOCK, self._frame_words) != clock:
            raise MeterError("the %s does not keep its settings; check mosi" % self.name)
        # A frame then takes a quarter of the time between samples.
        self._bus.start(self._ring, self._frame_words, 1000 * round(self.rate_hz))

    def _identify(self) -> None:
        if self._register(_ID, self._frame_words) >> 8 == 0x20 | self._channels:
            return
        other = 4 if self._channels == 8 else 8
        reply = self._register(_ID, other + 2)
        if reply >> 8 == 0x20 | other:
            raise MeterError('the chip is an ads131m0%d; set "chip" to that' % other)
        if reply in (0, 0xFFFF):
            raise MeterError(self._absent())
        raise MeterError("the %s gives %04x for its ID; check mosi and sck" % (self.name, reply))

    def _register(self, address: int, frame_words: int) -> int:
        self._command(frame_words, _READ | address << 7)
        return self._command(frame_words, _NULL)

    def _command(self, frame_words: int, *words: int) -> int:
        """Send one frame, and return the reply to the one before."""
        frame = b"".join(bytes((word >> 8, word & 255, 0)) for word in words)
        reply = self._bus.exchange(self._adc["cs"][0], frame + bytes(3 * frame_words - len(frame)))
        return reply[0] << 8 | reply[1]

    def _silence(self) -> str:
        if self._bus.position():
            return super()._silence()
        self._bus.stop()
        self._bus.drive_clock(self._clock_hz)
        time.sleep_ms(2)
        if (
            self._command(self._frame_words, _NULL) & 255
        ):  # the status has a bit for each new sample
            where = "drdy GPIO%d" % self._adc["drdy"]
            return "the %s converts, but %s never falls; check that wire" % (self.name, where)
        return "the %s has no clock; check its CLKIN, and clock or clock_hz" % self.name

    def _absent(self) -> str:
        return "no %s answers; check its power, cs, sck and miso, and tie SYNC high" % self.name

    def _check(self, first: int, frames: int) -> str:
        ring, words = self._ring, self._frame_words
        start, stop = first * words, (first + frames) * words
        bad = _first_bad(start, 0, ring, stop, words)
        if bad < 0:
            bad = _first_bad_crc(0, 0, ring, start, stop, words)
        if bad < 0:
            return ""
        if ring[bad] in (0, _ALL_ONES):
            return self._absent()
        if _first_bad_crc(0, 0, ring, bad, bad + 1, words) < 0:
            return "the %s has reset itself; check its supply, and tie SYNC high" % self.name
        return "a frame from the %s has a bad CRC; shorten its wires, ground too" % self.name

    def _unpack(self, first: int, frames: int, planes: "array[int]", size: int, at: int) -> bool:
        ring, plan = self._ring, self._plan
        return _unpack(0, 0, ring, planes, plan, self._inputs, first, frames, size, at) < 0
