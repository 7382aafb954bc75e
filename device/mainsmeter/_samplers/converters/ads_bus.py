"""Setting up an ADS131M, and saying what is wrong with it. It is unloaded after use.

Slow SPI writes its registers, a PWM may be its clock, and a state machine reads it.
"""
# The PIO assembler supplies the names in its programs.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, call-arg, untyped-decorator"

import time

import machine

from ..._runtime import TYPE_CHECKING, MeterError, const
from .ads import AdsSampler, first_bad_crc
from .bus import Setup, Wires

if TYPE_CHECKING:
	from ..._runtime import Any

_DEFAULT_HZ = const(4000)
_MOST_CLOCK_HZ = const(8_400_000)
_WORDS = const(2)  # the size of those in the ring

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


class ChipSetup(Setup):
	scale = {"full_scale_v": 2.4, "usable_mv": (1, 2399), "noise_mv": 3}
	size = _WORDS

	def __init__(self, sampler: AdsSampler) -> None:
		super().__init__(sampler, _Wires)
		self.channels = int(self.name[-1])
		self.words = self.channels + 2  # of 24 bits, in a frame
		self.advice = "check drdy and clock, and leave machine.freq() and that PWM alone"
		if self.adc["clock"] is None:
			self.advice = "check drdy, and that clock_hz is its oscillator's frequency"

	def choose_period(self) -> int:
		sampler, source_hz, divider = self.sampler, round(self.adc["clock_hz"] or 0), 1
		if self.adc["clock"] is not None:
			source_hz = machine.freq()
			divider = (source_hz - 1) // _MOST_CLOCK_HZ + 1
		clock_hz, code = source_hz // divider, 0
		# Beside its page, an RP2040 has little room for samples.
		lean = sampler.settings.profile.get("lean_adc_hz") and sampler.settings["web"] is not None
		usual_hz = _DEFAULT_HZ // 2 if lean and self.channels == 8 else _DEFAULT_HZ
		while clock_hz >> (8 + code) > 1.1 * (sampler.settings["rate_hz"] or usual_hz):
			code += 1
		sampler.clock_hz, sampler.osr_code = clock_hz, code
		sampler.frame_bytes = 3 * self.words - 2
		return int((divider * 10**12 << (8 + code)) // source_hz)

	def connect(self) -> None:
		sampler, ring = self.sampler, self.sampler.ring
		sampler.bytes = [_as_bytes(ring)[k:] for k in range(3)]
		self.wires.drive_clock(self.sampler.clock_hz)
		self._command(_LONGEST_FRAME_WORDS, _RESET)
		time.sleep_ms(1)
		self._identify()
		clock = ((1 << self.channels) - 1) << 8 | sampler.osr_code << 2 | _HIGH_RESOLUTION
		if self.channels == 8 and self.adc["clock"] is not None:
			clock |= _CRYSTAL_OFF
		self._command(self.words, _WRITE | _MODE << 7 | 1, _MODE_RUN, clock)
		if self._register(_CLOCK, self.words) != clock:
			raise MeterError("the %s does not keep its settings; check mosi" % self.name)
		# A frame then takes a quarter of the time between samples.
		self.wires.start(ring, 24 * self.words, 1000 * round(sampler.rate_hz))

	def _identify(self) -> None:
		if self._register(_ID, self.words) >> 8 == 0x20 | self.channels:
			return
		other = 4 if self.channels == 8 else 8
		reply = self._register(_ID, other + 2)
		if reply >> 8 == 0x20 | other:
			raise MeterError('the chip is an ads131m0%d; set "chip" to that' % other)
		if reply in (0, 0xFFFF):
			raise MeterError(self._absent())
		raise MeterError("the %s gives %04x for its ID; check mosi and sck" % (self.name, reply))

	def _register(self, address: int, words: int) -> int:
		self._command(words, _READ | address << 7)
		return self._command(words, _NULL)

	def _command(self, words: int, *values: int) -> int:
		"""Send one frame, and return the reply to the one before."""
		frame = b"".join(bytes((word >> 8, word & 255, 0)) for word in values)
		reply = self.wires.exchange(self.adc["cs"][0], frame + bytes(3 * words - len(frame)))
		return int(reply[0] << 8 | reply[1])

	def silence(self) -> str:
		if self.bus.position():
			return super().silence()
		self.bus.stop()
		self.wires.drive_clock(self.sampler.clock_hz)
		time.sleep_ms(2)
		status = self._command(self.words, _NULL)
		if status & 255:  # a bit for each channel that has a new sample
			where = "drdy GPIO%d" % self.adc["drdy"]
			return "the %s converts, but %s never falls; check that wire" % (self.name, where)
		return "the %s has no clock; check its CLKIN, and clock or clock_hz" % self.name

	def _absent(self) -> str:
		return "no %s answers; check its power, clock, cs, sck, miso and SYNC" % self.name

	def check(self, first: int, frames: int) -> str:
		sampler = self.sampler
		bad = sampler.find_bad(first, frames)
		if bad < 0:
			return ""
		if sampler.ring[bad] in (0, (1 << 32) - 1):
			return self._absent()
		if first_bad_crc(bad, 0, sampler.bytes[0], bad + 1, sampler.frame_bytes >> 2) < 0:
			return "the %s has reset itself; check its supply, and tie SYNC high" % self.name
		return "a frame from the %s has a bad CRC; shorten its wires, ground too" % self.name


def _as_bytes(ring: "Any") -> memoryview:
	if hasattr(ring, "cast"):  # CPython
		return memoryview(ring).cast("B")
	from uctypes import addressof, bytearray_at

	return memoryview(bytearray_at(addressof(ring), 4 * len(ring)))


class _Wires(Wires):
	phase = 1

	def drive_clock(self, clock_hz: int) -> None:
		"""Feed the chip's CLKIN until the bus stops, unless it has an oscillator of its own."""
		pin = self.adc["clock"]
		if pin is not None:
			self.bus.clock = machine.PWM(machine.Pin(pin), freq=clock_hz, duty_u16=32768)

	def start(self, ring: object, frame_bits: int, sck_hz: int) -> None:
		adc = self.adc
		self.input("drdy")
		reader = self.load(
			_reader(adc["drdy"]), freq=2 * sck_hz, sideset_base=machine.Pin(adc["sck"]),
			set_base=machine.Pin(adc["cs"][0]), in_base=self.input("miso"),
		)  # fmt: skip
		self.bus.machines[-1].put(frame_bits - 24 - 8 - 1)
		self.stream(reader, _WORDS, True)


def _reader(drdy: int) -> "Any":
	"""A frame each time DRDY falls. MOSI stays low, which asks for the status."""
	import rp2

	@rp2.asm_pio(sideset_init=rp2.PIO.OUT_LOW, set_init=rp2.PIO.OUT_HIGH, autopush=True)
	def program() -> None:
		pull().side(0)  # the bits from the first channel to the end of the CRC, less one
		set(y, 1).side(0)  # two frames the first time, to empty the chip's queue
		wrap_target()
		wait(1, gpio, drdy).side(0)
		wait(0, gpio, drdy).side(0)
		label("frame")
		set(pins, 0).side(0)
		set(x, 15).side(1)
		label("status")
		in_(pins, 1).side(0)
		jmp(x_dec, "status").side(1)
		set(x, 6).side(0)  # a byte of 0, which would only take room in the ring
		label("skip")
		nop().side(1)
		jmp(x_dec, "skip").side(0)
		mov(x, osr).side(1)
		label("bit")
		in_(pins, 1).side(0)
		jmp(x_dec, "bit").side(1)
		set(x, 6).side(0)  # and another
		label("end")
		nop().side(1)
		jmp(x_dec, "end").side(0)
		set(pins, 1).side(0)
		jmp(y_dec, "frame").side(0)
		set(y, 0).side(0)

	return program
