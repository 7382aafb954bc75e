"""The ADS131M04 and ADS131M08: every input at once, in 24 bits."""

import time
from math import sin

import machine

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING, const
from .ads_frames import first_bad, first_bad_crc, unpack
from .base import ConverterSampler

if TYPE_CHECKING:
    from array import array

    from ..._config.settings import Settings
    from ..._runtime.compat import Any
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

_LONGEST_FRAME_WORDS = const(14)  # as many bytes as a frame has at any word length


class AdsSampler(ConverterSampler):
    wide = True
    _bus: "AdsBus"

    def __init__(self, pins: "list[int]", settings: "Settings", bus: "AdsBus") -> None:
        super().__init__(pins, settings, bus, _SCALE)
        adc = self._adc
        self._channels = int(self.name[-1])
        self._spi_words = self._channels + 2  # of 24 bits
        self._frame_words = (3 * self._spi_words + 2) // 4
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
        self._set_period((divider * 10**12 << (8 + self._osr_code)) // source_hz)
        self._prepare("I")

    def gain(self, step: float) -> float:
        """That of its sinc3 filter. Past an OSR of 1024, it averages that filter's results."""
        averaged = 1 << max(0, self._osr_code - 3)
        angle = step / 2 / averaged
        return (sin(angle) / angle) ** 3 * sin(step / 2) / (averaged * sin(angle))

    def _connect(self) -> None:
        ring: Any = self._ring  # viper reads any buffer as bytes, but CPython has to be asked
        self._bytes = ring.cast("B") if hasattr(ring, "cast") else ring
        self._bus.drive_clock(self._clock_hz)
        self._command(_LONGEST_FRAME_WORDS, _RESET)
        time.sleep_ms(1)
        self._identify()
        clock = ((1 << self._channels) - 1) << 8 | self._osr_code << 2 | _HIGH_RESOLUTION
        if self._channels == 8 and self._adc["clock"] is not None:
            clock |= _CRYSTAL_OFF
        self._command(self._spi_words, _WRITE | _MODE << 7 | 1, _MODE_RUN, clock)
        if self._register(_CLOCK, self._spi_words) != clock:
            raise MeterError("the %s does not keep its settings; check mosi" % self.name)
        # A frame then takes a quarter of the time between samples.
        self._bus.start(self._ring, 24 * self._spi_words, 1000 * round(self.rate_hz))

    def _identify(self) -> None:
        if self._register(_ID, self._spi_words) >> 8 == 0x20 | self._channels:
            return
        other = 4 if self._channels == 8 else 8
        reply = self._register(_ID, other + 2)
        if reply >> 8 == 0x20 | other:
            raise MeterError('the chip is an ads131m0%d; set "chip" to that' % other)
        if reply in (0, 0xFFFF):
            raise MeterError(self._absent())
        raise MeterError("the %s gives %04x for its ID; check mosi and sck" % (self.name, reply))

    def _register(self, address: int, spi_words: int) -> int:
        self._command(spi_words, _READ | address << 7)
        return self._command(spi_words, _NULL)

    def _command(self, spi_words: int, *words: int) -> int:
        """Send one frame, and return the reply to the one before."""
        frame = b"".join(bytes((word >> 8, word & 255, 0)) for word in words)
        reply = self._bus.exchange(self._adc["cs"][0], frame + bytes(3 * spi_words - len(frame)))
        return reply[0] << 8 | reply[1]

    def _silence(self) -> str:
        if self._bus.position():
            return super()._silence()
        self._bus.stop()
        self._bus.drive_clock(self._clock_hz)
        time.sleep_ms(2)
        status = self._command(self._spi_words, _NULL)
        if status & 255:  # a bit for each channel that has a new sample
            where = "drdy GPIO%d" % self._adc["drdy"]
            return "the %s converts, but %s never falls; check that wire" % (self.name, where)
        return "the %s has no clock; check its CLKIN, and clock or clock_hz" % self.name

    def _absent(self) -> str:
        return "no %s answers; check its power, clock, cs, sck, miso and SYNC" % self.name

    def _check(self, first: int, frames: int) -> str:
        ring, words = self._bytes, self._frame_words
        start, stop = first * words, (first + frames) * words
        bad = first_bad(start, 0, self._ring, stop, words)
        if bad < 0:
            bad = first_bad_crc(start, 0, 0, ring, stop, words)
        if bad < 0:
            return ""
        if self._ring[bad] in (0, (1 << 32) - 1):
            return self._absent()
        if first_bad_crc(bad, 0, 0, ring, bad + 1, words) < 0:
            return "the %s has reset itself; check its supply, and tie SYNC high" % self.name
        return "a frame from the %s has a bad CRC; shorten its wires, ground too" % self.name

    def _unpack(self, first: int, frames: int, planes: "array[int]", size: int, at: int) -> int:
        return unpack(
            0, 0, 0, self._bytes, planes, self._inputs, len(self.pins), 4 * self._frame_words,
            first, frames, size, at,
        )  # fmt: skip
