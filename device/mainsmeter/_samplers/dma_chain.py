"""Two chained DMA channels of an RP2, which fill a ring for ever.

One channel moves words. When its count runs out it triggers the other, which points it at the
ring's beginning again. So no interrupt is needed, and flash writes cannot stop it.

Before MicroPython 1.27, DMA outlives a soft reset and writes into the new heap; and no release
stops the ADC. A soft reset calls finalisers, but gives none to a Python class. So a spare Timer,
whose memory is marked as having one, is overwritten with an instance of `_Finaliser`.
"""
# mypy: disable-error-code="attr-defined, call-arg, call-overload"

import sys
from array import array

import machine
from rp2 import DMA
from uctypes import addressof

from .._runtime import Any, const, micropython, ptr32

KNOWN_TO = (1, 30)  # before this release, an instance is a type and a three-word map
_UNPACED = const(63)

# Slots of `_hardware`.
_DATA = const(0)  # the addresses of the channels' registers
_RELOAD = const(1)
_ABORT = const(2)
_CHANNEL_MASK = const(3)
_RING = const(4)

# A channel's registers, in words.
_AL1_CTRL = const(4)
_AL2_WRITE_ADDR_TRIG = const(11)


_calls: "list[Any]" = [None] * 4  # what `at_soft_reset` was given


@micropython.viper
def _halt(hardware: ptr32) -> object:
	"""Allocates nothing, since it also runs inside a soft reset."""
	# Disabled before the abort, which could otherwise trigger the chain (erratum RP2350-E5).
	ptr32(hardware[_RELOAD])[_AL1_CTRL] = 0
	ptr32(hardware[_DATA])[_AL1_CTRL] = 0
	ptr32(hardware[_ABORT])[0] = hardware[_CHANNEL_MASK]


class Chain:
	def __init__(self, profile: "dict[str, Any]") -> None:
		"""Claim the channels, or raise an OSError."""
		self.data = data = DMA()
		try:
			self._reload = reload = DMA()
		except OSError:
			data.close()
			raise
		self._hardware = array("I", (
			addressof(data.registers), addressof(reload.registers), profile["dma_abort"],
			1 << data.channel | 1 << reload.channel, 0,
		))  # fmt: skip

	def start(self, source: Any, ring: "array[int]", size: int, dreq: int, swap: bool) -> None:
		"""Move words of 2**size bytes. To `swap` them puts their highest byte first."""
		hardware, data, reload = self._hardware, self.data, self._reload
		hardware[_RING] = addressof(ring)
		at_soft_reset(_halt, hardware)
		# It names every field that matters, since 1.25's defaults are wrong on an RP2350.
		control = reload.pack_ctrl(
			enable=True, high_pri=True, size=2, inc_read=False, inc_write=False, ring_size=0,
			ring_sel=False, chain_to=reload.channel, treq_sel=_UNPACED, irq_quiet=True, bswap=False,
		)  # fmt: skip
		reload.config(
			read=addressof(hardware) + 4 * _RING,
			write=hardware[_DATA] + 4 * _AL2_WRITE_ADDR_TRIG,
			count=1,
			ctrl=control,
		)
		control = data.pack_ctrl(
			default=control, size=size, inc_write=True, treq_sel=dreq, bswap=swap
		)
		data.config(read=source, write=ring, count=len(ring), ctrl=control, trigger=True)

	def halt(self) -> None:
		_halt(self._hardware)

	def close(self) -> None:
		self.halt()
		at_soft_reset(None, None)
		self.data.close()
		self._reload.close()


class _Finaliser:
	def __del__(self) -> None:
		if _calls[1]:
			_calls[1](_calls[3])
		if _calls[0]:
			_calls[0](_calls[2])


def at_soft_reset(function: Any, argument: Any, user: int = 0) -> None:
	"""Call `function(argument)` at the next soft reset. It must not allocate. None cancels.

	Each `user` may have one: 0 is the sampler, and 1 the diverter.
	"""
	_calls[user], _calls[user + 2] = function, argument


if sys.implementation.version < KNOWN_TO:
	_spare, _model = machine.Timer(), _Finaliser()
	for _word in (12, 8, 4, 0):
		machine.mem32[id(_spare) + _word] = machine.mem32[id(_model) + _word]
