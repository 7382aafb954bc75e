"""The MCP3008 and MCP3208: one or two chips, whose inputs are all converted in turn.

A frame has a 16-bit word for each input: three bits that count down from 7 on each chip, the
chip's null bit, and twelve bits of code. An MCP3008's last two are not part of its code.
"""
# Viper has no types for objects.
# mypy: disable-error-code="attr-defined"

from ..._runtime import TYPE_CHECKING, const, micropython, ptr16
from ..ring import FIRST
from . import ConverterSampler

if TYPE_CHECKING:
	from array import array

CHANNELS = const(8)
CONVERSION_CYCLES = const(44)  # of the program in mcp_bus.py, which takes one more for each chip
_MARGIN = const(51)  # just over those 10 mV, in 14-bit steps
_STRETCH = const(1031)  # takes the codes between the margins to 24 bits, and the rest beyond


@micropython.viper
def _unpack(k: int, code: int, planes: ptr16, size: int, sampler: object) -> bool:
	"""Copy each input's codes to its plane, and set `clipped`. False if a frame is unsound.

	`k` brings the planes' index and `code` the number of frames. Then they are scratch.
	"""
	n = k
	frames = code
	ring = ptr16(sampler.ring)
	words = int(sampler.frame_bytes) >> 1
	mask = int(sampler.mask)
	first = int(sampler.cursor[FIRST]) * words
	stop = frames * words + first
	wrong = 0
	k = first + CHANNELS - 1
	while k < stop:  # in a chip's last word, the top four bits are all 0
		wrong = ring[k + 0] | wrong
		k += CHANNELS
	if wrong >> 12:
		return False
	stretch = _STRETCH
	near = 0
	for pin in sampler.pins:
		k = int(pin) + first
		stop = frames * words + k
		while k - stop:
			code = ring[k + 0] << 2 & mask
			planes[n] = code
			near = (code - _MARGIN) * stretch | near
			k += words
			n += 1
		n += size - frames
	sampler.clipped = near >> 24 != 0
	return True


class McpSampler(ConverterSampler):
	mask: int  # of the bits that are code
	cycles_hz: int  # of the state machine

	def delay_us(self, column: int) -> float:
		place = self.pins[column]
		return (place * CONVERSION_CYCLES + place // CHANNELS) * 1e6 / self.cycles_hz

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		frames = self._advance(size - at)
		if frames > 0 and not _unpack(at, frames, planes, size, self):
			return self._fail(frames)
		return frames
