"""Setting a converter up, and saying what is wrong with it: what both families do alike.

The state machines are those of the first PIO block, since a Pico W's radio keeps to the last.
A state machine reads frame after frame, and DMA writes them round a ring, with no CPU.

The `bus` modules are loaded only at the start, and from a fault until the chip answers again, so
nothing that lasts may refer to them. `rp2` is imported late, since a fake board has none.
"""
# mypy: disable-error-code="attr-defined, call-arg, call-overload"

import sys
import time

import machine

from ..._runtime import TYPE_CHECKING, MeterError, const
from ..ring import FAULT, FIRST, HEAD, keep, make_cursor
from . import Bus, ConverterSampler

if TYPE_CHECKING:
	from ..._runtime import Any

_POLL_MS = const(50)
_RING_MS = const(165)  # a stall of 100 ms on top of a poll's interval, and a margin
_MOST_RING_WORDS = const(10_000)
_JITTER_US = const(500)  # between reading the ring's place and reading the time
_SETTLING_FRAMES = const(6)  # two stale ones, three while a filter fills, and one to check
_PATIENCE_MS = const(20)  # for those
_FIRST_RX_DREQ = const(4)


class Setup:
	"""A family's module has a subclass called `ChipSetup`."""

	scale: "dict[str, Any]"  # describes the inputs, as a board's profile describes its own
	size: int  # of the ring's words, as a power of two
	advice: str  # if samples come at the wrong rate

	def __init__(self, sampler: ConverterSampler, wires: "Any") -> None:
		self.sampler: Any = sampler
		self.name, self.adc = sampler.name, sampler.settings["adc"]
		# A fake board has no PIO, and offers one object of its own as both bus and wires.
		fake = getattr(machine, "_converter_bus", None)
		if not fake and sys.platform != "rp2":
			raise MeterError("adc: only an RP2040 or RP2350 can drive an external converter")
		if not hasattr(sampler, "bus"):
			sampler.bus = (fake or Bus)(self.adc)
		self.bus = sampler.bus
		self.wires: Any = self.bus if fake else wires(sampler)

	def choose_period(self) -> int:
		"""Give the sampler its `frame_bytes` and its family's own attributes. In picoseconds."""
		raise NotImplementedError

	def connect(self) -> None:
		"""Set the chips up and start the bus, or raise a MeterError."""
		raise NotImplementedError

	def check(self, first: int, frames: int) -> str:
		"""What is wrong with these frames of the ring, if anything."""
		raise NotImplementedError

	def silence(self) -> str:
		"""Why no frames came after `connect`."""
		return self.wrong_rate("too slowly")

	def wrong_rate(self, how: str) -> str:
		return "the %s's samples come %s; %s" % (self.name, how, self.advice)

	def prepare(self) -> None:
		"""Make the ring, and try the chips, so that `start()` can say what is wrong."""
		sampler = self.sampler
		period_ps, words = sampler.period_ps, sampler.frame_bytes >> self.size
		frames = min(_RING_MS * 10**9 // period_ps, _MOST_RING_WORDS // words)
		typecode = "BHI"[self.size]
		sampler.ring = keep(typecode, typecode, frames * words)
		sampler.cursor = make_cursor(period_ps, frames, frames - (frames >> 4), _JITTER_US, True)
		sampler.poll_ms = min(_POLL_MS, frames * period_ps // 3_000_000_000)
		try:
			self.launch()
		except MeterError as error:
			raise MeterError("adc: %s" % error)
		finally:
			self.bus.stop()

	def launch(self) -> None:
		"""Have sound frames coming, or raise a MeterError."""
		self.bus.stop()
		self.connect()
		for _ in range(_PATIENCE_MS):
			time.sleep_ms(1)
			if self.bus.position() >= _SETTLING_FRAMES * self.sampler.frame_bytes:
				fault = self.check(_SETTLING_FRAMES - 1, 1)
				break
		else:
			fault = self.silence()
		if fault:
			raise MeterError(fault)

	def explain(self, frames: int) -> str:
		"""Why the sampler stopped: for its rate, or for the `frames` it was to copy."""
		sampler = self.sampler
		late = sampler.cursor[FAULT]
		if not late:
			return self.check(sampler.cursor[FIRST], frames) or self.wrong_rate("out of order")
		# A chip that has reset itself also changes its rate, and its frames say more.
		newest = (sampler.cursor[HEAD] - 1) % (
			(len(sampler.ring) << self.size) // sampler.frame_bytes
		)
		return self.check(newest, 1) or self.wrong_rate("too slowly" if late > 0 else "too fast")


class Wires:
	"""It moves the pins, and leaves what it has set going with the sampler's `Bus`."""

	phase = 0  # of SPI

	def __init__(self, sampler: ConverterSampler) -> None:
		self.sampler, self.bus, self.adc = sampler, sampler.bus, sampler.bus.adc

	def exchange(self, cs: int, frame: bytes) -> bytearray:
		"""Send a frame slowly, and return what came back. Only while the bus is stopped."""
		sck, mosi = (
			machine.Pin(self.adc[key], machine.Pin.OUT, value=0) for key in ("sck", "mosi")
		)
		spi = machine.SoftSPI(phase=self.phase, sck=sck, mosi=mosi, miso=self.input("miso"))
		reply = bytearray(len(frame))
		select = machine.Pin(cs, machine.Pin.OUT, value=0)
		spi.write_readinto(frame, reply)
		select.on()
		return reply

	def input(self, key: str) -> machine.Pin:
		"""Pulled up, so that a loose wire reads as something that no chip would send."""
		return machine.Pin(self.adc[key], machine.Pin.IN, machine.Pin.PULL_UP)

	def load(self, program: "Any", **options: "Any") -> int:
		"""Set up the highest idle state machine, since other programs begin from the lowest."""
		from rp2 import PIO, StateMachine

		bus = self.bus
		bus.pio = PIO(0)
		for number in (3, 2, 1, 0):
			try:
				chosen = StateMachine(number)
				if not chosen.active() and chosen not in bus.machines:
					chosen.init(program, **options)
					bus.programs.append(program)
					bus.machines.append(chosen)
					return number
			except (ValueError, OSError):  # the firmware has that one, or there is no room
				pass
		raise MeterError("PIO block 0 is too full; move other programs to state machines 5 to 7")

	def stream(self, number: int, size: int, swap: bool) -> None:
		"""Start everything, with this state machine's words going to the ring; see `Chain`."""
		from rp2 import StateMachine
		from uctypes import addressof

		from ..dma_chain import Chain

		source, bus, ring = StateMachine(number), self.bus, self.sampler.ring
		while source.rx_fifo():  # a word left from before would shift every input
			source.get()
		try:
			bus.chain = Chain(self.sampler.settings.profile)
		except OSError:
			raise MeterError("two DMA channels are needed; close some that other code holds")
		bus.address = addressof(ring)
		bus.chain.start(source, ring, size, _FIRST_RX_DREQ + number, swap)
		for loaded in bus.machines:
			loaded.active(True)
