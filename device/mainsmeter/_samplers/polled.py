"""Sampling on CircuitPython, which has no callbacks: DMA fills a ring, and `poll` empties it."""

import time

import analogbufio
import analogio
import memorymap
import microcontroller

from .._runtime import TYPE_CHECKING, MeterError, const
from . import LiveSampler
from .ring import FAULT, FIRST, UNREAD, advance, begin, keep, make_cursor, round_robin

if TYPE_CHECKING:
	from array import array
	from collections.abc import Callable

	from .._config.settings import Settings
	from .._runtime import Any

_ADC_CLOCK_MHZ = const(48)
_RING_MS = const(1400)  # a second between polls, and the time that a poll takes
_DMA = 0x50000000
_DMA_CHANNELS = const(12)
_DMA_STRIDE = const(64)  # the offsets here are in bytes
_TRANS_COUNT = const(8)
_AL1_CTRL = const(16)
_BUSY = const(1 << 24)
_FCS = const(8)
_FIFO = const(12)
_DIV = const(16)
_CS_EN = const(1)
_FCS_OVER = const(2048)


def _word(registers: "Any", at: int) -> int:
	return int.from_bytes(registers[at : at + 4], "little")


class PolledSampler(LiveSampler):
	name = "polled"
	_advice = "call the meter at least once a second"

	def __init__(self, pins: "list[int]", settings: "Settings") -> None:
		profile = self._profile = settings.profile
		super().__init__(sorted(pins), profile, settings["adc_correction"])
		rate_hz = settings["rate_hz"] or profile["rate_hz"]
		self._clocks = clocks = round(_ADC_CLOCK_MHZ * 1e6 / rate_hz / len(pins))
		self.skew_us = clocks / _ADC_CLOCK_MHZ
		self._set_period(len(pins) * clocks * 1_000_000 // _ADC_CLOCK_MHZ)
		frames = int(rate_hz) * _RING_MS // 1000
		# A wide tolerance: the clock is coarse, and a garbage collection can fall between reads.
		self._cursor = make_cursor(self.period_ps, frames, frames - (frames >> 5), 50_000, False)
		try:
			self._ring = keep("H", "H", len(pins) * frames)
		except MemoryError:
			raise MeterError("rate_hz: a second of samples does not fit in memory; lower it")
		self._adc = memorymap.AddressRange(start=profile["adc"], length=32)
		# From its very start: CircuitPython takes any later address for plain memory.
		self._dma = memorymap.AddressRange(start=_DMA, length=_DMA_CHANNELS * _DMA_STRIDE)
		self._inputs: list[Any] = []

	def start(self, work: "Callable[[], bool]") -> None:
		super().start(work)
		self._launch()

	def stop(self) -> None:
		self._set(0, _CS_EN)
		while self._inputs:
			self._inputs.pop().deinit()

	def nap(self, ms: int) -> None:
		time.sleep(ms / 1000)

	def revive(self) -> str:
		self._launch()
		return "something else used the ADC or its DMA channel"

	def clock(self) -> "Callable[[], int]":
		return lambda: time.monotonic_ns() // 1_000_000

	def _set(self, at: int, value: int) -> None:
		self._adc[at : at + 4] = value.to_bytes(4, "little")

	def _launch(self) -> None:
		self.stop()
		pins = [getattr(microcontroller.pin, "GPIO%d" % pin) for pin in self.pins]
		# Each of these resets the ADC, so the one that matters comes last.
		self._inputs += [analogio.AnalogIn(pin) for pin in pins[1:]]
		self._inputs.append(analogbufio.BufferedIn(pins[0], sample_rate=10_000))
		self._set(_DIV, (self._clocks - 1) << 8)
		self._set(0, round_robin(self.pins, self._profile) | _CS_EN)
		self._inputs[-1].readinto(self._ring, loop=True)
		self._seen_us = time.monotonic_ns() // 1000
		begin(self._cursor, 0)
		for at in range(0, _DMA_CHANNELS * _DMA_STRIDE, _DMA_STRIDE):
			reads_adc = _word(self._dma, at) == self._profile["adc"] + _FIFO
			if reads_adc and _word(self._dma, at + _AL1_CTRL) & _BUSY:
				self._count_at = at + _TRANS_COUNT

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		ring, cursor, pins = self._ring, self._cursor, len(self.pins)
		now_us = time.monotonic_ns() // 1000
		head = (len(ring) - _word(self._dma, self._count_at)) // pins
		elapsed_us, self._seen_us = now_us - self._seen_us, now_us
		overflowed = _word(self._adc, _FCS) & _FCS_OVER
		frames = advance(cursor, -1 if overflowed else head, elapsed_us, size - at)
		if cursor[FAULT]:
			self._restart()
		self.more = cursor[UNREAD] > 0
		for pin in range(pins):
			k = cursor[FIRST] * pins + pin
			for n in range(pin * size + at, pin * size + at + frames):
				planes[n] = (ring[k] & 0xFFF) << 2  # the top bit may mark a doubtful conversion
				k += pins
		return frames
