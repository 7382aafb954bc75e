"""Oversampling on the RP2040 and RP2350: the ADC runs free, round robin, and DMA fills a ring."""

from array import array
from math import sin

from machine import ADC, Pin, Timer, mem32
from uctypes import addressof

from .._runtime import TYPE_CHECKING, const, micropython, ptr16, ptr32, unload
from . import LiveSampler
from .dma_chain import Chain, at_soft_reset
from .ring import FAULT, FIRST, UNREAD, advance, begin, round_robin

if TYPE_CHECKING:
	from collections.abc import Callable

	from .._config.settings import Settings
	from .._runtime import Any

# Slots of `_hardware`: addresses, and then what `_observe` keeps.
_ADC = const(0)
_DATA = const(1)  # the registers of the DMA channel that moves conversions
_CLOCK = const(2)
_RING = const(3)
_SEEN_US = const(4)
_ELAPSED_US = const(5)
_STEP = const(6)  # from 1; 0 until it is first seen
_PINS = const(7)
_FRAME_WORDS = const(8)

# Registers, in words from the start of the ADC or of a DMA channel, and their bits.
_CS = const(0)
_FCS = const(2)
_FIFO = const(3)
_DIV = const(4)
_WRITE_ADDR = const(1)
_CS_EN = const(1)
_CS_TS_EN = const(2)
_CS_START_MANY = const(8)
_CS_READY = const(256)
_FCS_EMPTY = const(256)
_FCS_OVER = const(2048)
_FCS_RUN = const(0x01000C09)  # THRESH 1, DREQ_EN and EN; clears OVER and UNDER
_TICKS_MASK = const(0x3FFFFFFF)


@micropython.viper
def _observe(hardware: ptr32) -> int:
	"""The frame that is being written, or -1 if the pins may have changed places in the ring.

	A FIFO overflow does that, and so does any other use of the ADC, such as `read_u16`, which
	moves the selector. So the selector must keep the same step with the ring as at the launch.
	"""
	adc = ptr32(hardware[_ADC])
	data = ptr32(hardware[_DATA])
	now = ptr32(hardware[_CLOCK])[0] & _TICKS_MASK
	hardware[_ELAPSED_US] = (now - hardware[_SEEN_US]) & _TICKS_MASK
	hardware[_SEEN_US] = now
	tries = 0
	while tries < 50 and not adc[_FCS] & _FCS_OVER:
		tries += 1
		address = data[_WRITE_ADDR]
		control = adc[_CS]
		if not adc[_FCS] & _FCS_EMPTY or data[_WRITE_ADDR] != address:
			continue  # a conversion ended between the reads
		head: int = (address - hardware[_RING]) >> 1
		before = (control >> 16) & ((1 << ((control >> 12) & 15)) - 1)  # pins below the selected
		step = head + hardware[_PINS]
		while before:
			step -= before & 1
			before >>= 1
		step = step % hardware[_PINS] + 1
		if not hardware[_STEP]:
			hardware[_STEP] = step
		if hardware[_STEP] == step:
			return head // hardware[_FRAME_WORDS]
	return -1


@micropython.viper
def _stop_adc(hardware: ptr32) -> object:
	adc = ptr32(hardware[_ADC])
	adc[_CS] = adc[_CS] & _CS_TS_EN | _CS_EN
	while adc[_CS] & _CS_READY == 0:
		pass
	while adc[_FCS] & _FCS_EMPTY == 0:
		hardware[_STEP] = adc[_FIFO]
	hardware[_STEP] = 0
	adc[_FCS] = 0
	adc[_DIV] = 0


class DmaSampler(LiveSampler):
	name = "dma"
	# `decimate.prepare` sets these, with `averaged`, `skew_us` and `volts_per_unit`.
	ring: "array[int]"
	cursor: "array[int]"
	decimate: "Any"
	plan: "array[int]"
	divider: int  # of the ADC's clock
	poll_ms: int

	def __init__(self, pins: "list[int]", settings: "Settings") -> None:
		from . import decimate

		profile = self._profile = settings.profile
		# Round robin always goes in rising order.
		super().__init__(sorted(pins), profile, settings["adc_correction"])
		self._set_period(decimate.prepare(self, settings))
		unload(decimate.__name__, "rp2")
		decimate.__dict__.clear()  # which the chosen function would otherwise keep alive
		self._timer: Any = None
		self._chain = Chain(profile)
		self._hardware = array("I", (
			profile["adc"], addressof(self._chain.data.registers), profile["clock"],
			addressof(self.ring), 0, 0, 0, len(pins), len(pins) * self.averaged,
		))  # fmt: skip

	def gain(self, step: float) -> float:
		return sin(step / 2) / (self.averaged * sin(step / 2 / self.averaged))

	def start(self, work: "Callable[[], bool]") -> None:
		super().start(work)
		self.revive()
		self._timer = Timer(period=self.poll_ms, callback=self._on_timer)

	def revive(self) -> str:
		for pin in self.pins:
			ADC(Pin(pin))  # makes the pad analogue, and powers the ADC
		self._halt()
		adc = self._hardware[_ADC]
		self._chain.start(adc + 4 * _FIFO, self.ring, 1, self._profile["adc_dreq"], False)
		at_soft_reset(DmaSampler._halt, self)
		begin(self.cursor, 0)
		mem32[adc + 4 * _DIV] = self.divider
		mem32[adc + 4 * _FCS] = _FCS_RUN
		# The temperature sensor is left as it is, since it moves the reference.
		select = round_robin(self.pins, self._profile) | mem32[adc] & _CS_TS_EN
		mem32[adc] = select | _CS_EN
		mem32[adc] = select | _CS_EN | _CS_START_MANY
		_observe(self._hardware)
		return "something else used the ADC or its DMA channels"

	def stop(self) -> None:
		if self._timer:
			self._timer.deinit()
		self._chain.close()
		_stop_adc(self._hardware)

	def _halt(self) -> None:
		"""Allocates nothing, since it also runs inside a soft reset."""
		self._chain.halt()
		_stop_adc(self._hardware)

	@micropython.viper
	def _take(self, planes: ptr16, size: int, at: int) -> int:
		cursor = self.cursor
		hardware = self._hardware
		head = _observe(hardware)
		frames = int(advance(cursor, head, hardware[_ELAPSED_US], size - at))
		if frames > 0:
			self.decimate(self.ring, 0, planes, self.plan, cursor[FIRST], size, at, at + frames)
			self.more = int(cursor[UNREAD]) > 0
		elif cursor[FAULT]:  # nothing since the last look is sure to be from the right pin
			frames -= int(self._relaunch())
		return frames

	def _relaunch(self) -> int:
		"""Start again, and return how many frames' time that took."""
		self._restart()
		return self._hardware[_ELAPSED_US] * 1_000_000 // self.period_ps
