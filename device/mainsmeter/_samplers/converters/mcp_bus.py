"""Setting up one or two MCP3x08s, and saying what is wrong with them.

So that any GPIOs will do, one state machine drives SCK and MOSI, and signals to a second, which
drives the chip selects.
"""
# The PIO assembler supplies its names.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, call-overload, no-untyped-call"

import machine

from ..._runtime import MeterError, const
from .bus import Setup, Wires
from .mcp import CHANNELS, CONVERSION_CYCLES, McpSampler

_DEFAULT_HZ = const(4000)  # shared between the chips
_MOST_CYCLES_HZ = const(2_000_000)  # SCK is half this, and an MCP3208 is rated to 1 MHz
_NULL_BIT = const(0x1000)
_SIGNAL = const(7)  # one of the block's IRQ flags
_HALFWORDS = const(1)


class ChipSetup(Setup):
	scale = {"full_scale_v": 3.3, "usable_mv": (10, 3290), "noise_mv": 6.5}
	size = _HALFWORDS
	advice = "leave machine.freq(), and state machines 2 and 3, alone while the meter runs"

	def __init__(self, sampler: McpSampler) -> None:
		super().__init__(sampler, _Wires)

	def choose_period(self) -> int:
		sampler, chips, system_hz = self.sampler, len(self.adc["cs"]), machine.freq()
		cycles = chips * (CHANNELS * CONVERSION_CYCLES + 1)
		# A whole divider, since a fraction would make the samples uneven.
		wanted = int(system_hz / cycles / (sampler.settings["rate_hz"] or _DEFAULT_HZ / chips))
		divider = max(wanted, (system_hz - 1) // _MOST_CYCLES_HZ + 1)
		sampler.cycles_hz = system_hz // divider
		sampler.frame_bytes = 2 * chips * CHANNELS
		sampler.mask = 0x3FF0 if self.name == "mcp3008" else 0x3FFC
		return int(cycles * divider * 10**12 // system_hz)

	def connect(self) -> None:
		for cs in self.adc["cs"]:
			# With no start bit a chip stays silent. A stuck wire would otherwise pass for samples.
			if min(self.wires.exchange(cs, bytes(3))) < 255:
				raise MeterError(
					"miso goes low unasked; check the %s's power, mosi, miso and cs" % self.name
				)
		self.wires.start(self.sampler.ring, self.sampler.cycles_hz)

	def check(self, first: int, frames: int) -> str:
		ring, selects = self.sampler.ring, self.adc["cs"]
		for k in range(first * len(selects), (first + frames) * len(selects)):
			last_word = ring[(k + 1) * CHANNELS - 1]
			if last_word & _NULL_BIT:  # the pull-up on MISO gives a 1
				return "no %s answers on cs GPIO%d; check its power, cs, sck, mosi and miso" % (
					self.name, selects[k % len(selects)],
				)  # fmt: skip
			if last_word >> 12:
				return self.wrong_rate("out of order")
		return ""


class _Wires(Wires):
	def start(self, ring: object, cycles_hz: int) -> None:
		from rp2 import PIO, asm_pio

		adc, pin, low, high = self.adc, machine.Pin, PIO.OUT_LOW, PIO.OUT_HIGH
		self.load(
			asm_pio(set_init=high, out_init=high)(_select),
			set_base=pin(adc["cs"][0]), out_base=pin(adc["cs"][-1]),
		)  # fmt: skip
		reader = self.load(
			asm_pio(sideset_init=low, out_init=low, autopush=True, push_thresh=16)(_convert),
			freq=cycles_hz, sideset_base=pin(adc["sck"]), out_base=pin(adc["mosi"]),
			in_base=self.input("miso"),
		)  # fmt: skip
		self.stream(reader, _HALFWORDS, False)


def _convert() -> None:
	"""A chip's eight channels, at 44 cycles each. It waits for nothing, so its rate is exact."""
	set(y, 7).side(0)
	label("channel")
	mov(osr, invert(y)).side(0)
	out(null, 27).side(0)  # which leaves the start bit, "single-ended", and the channel
	irq(_SIGNAL).side(0)
	label("command")
	out(pins, 1).side(0)
	jmp(not_osre, "command").side(1)
	in_(y, 3).side(0)
	nop().side(1)
	set(x, 12).side(0)  # the chip holds its input as this, the sixth clock, falls
	label("reply")
	in_(pins, 1).side(1)
	jmp(x_dec, "reply").side(0)
	irq(_SIGNAL).side(0)
	jmp(y_dec, "channel").side(0)


def _select() -> None:
	"""Lowers CS at one signal and raises it at the next: eight times for each chip."""
	irq(clear, _SIGNAL)
	wrap_target()
	set(y, 7)
	label("first")
	wait(1, irq, _SIGNAL)
	set(pins, 0)
	wait(1, irq, _SIGNAL)
	set(pins, 1)
	jmp(y_dec, "first")
	set(y, 7)
	label("last")
	wait(1, irq, _SIGNAL)
	mov(pins, null)
	wait(1, irq, _SIGNAL)
	mov(pins, invert(null))
	jmp(y_dec, "last")
