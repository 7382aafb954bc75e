"""The ADS131M04 and ADS131M08: every input at once, in 24 bits.

A frame in the ring has two bytes of status, three for each channel and two of CRC, highest byte
first. On the wire, the status and the CRC each end in one more byte, of 0.
"""
# Viper has no types for objects.
# mypy: disable-error-code="attr-defined"

from math import sin

from ..._runtime import TYPE_CHECKING, const, micropython, ptr8, ptr16, ptr32
from ..ring import FIRST
from . import ConverterSampler

if TYPE_CHECKING:
	from array import array

_STATUS_MASK = const(7)  # in the first byte: "has been reset", and the word length
_STATUS_RUN = const(1)

_CRC_EVERY = const(32)  # frames; it costs as much as unpacking two of them
_MARGIN = const(8)  # just over the 1 mV at each end that counts as clipped, in 14-bit steps
_STRETCH = const(1026)  # takes the codes between the margins to 24 bits, and the rest beyond


@micropython.viper
def first_bad(k: int, bits: int, ring: ptr32, stop: int, frame_words: int) -> int:
	"""The word at which a frame with a wrong status or odd parity begins, or -1.

	This CRC makes a frame's parity even, so any one wrong bit shows without working it out.
	`bits` is scratch.
	"""
	while k - stop:
		bits = ring[k + 0]
		if bits & _STATUS_MASK ^ _STATUS_RUN:
			return k
		bits = ring[k + 1] ^ bits
		bits = ring[k + 2] ^ bits
		bits = ring[k + 3] ^ bits
		if frame_words - 4:
			bits = ring[k + 4] ^ bits
			bits = ring[k + 5] ^ bits
			bits = ring[k + 6] ^ bits
		bits = bits >> 16 ^ bits
		bits = bits >> 8 ^ bits
		if 0x6996 >> ((bits >> 4 ^ bits) & 15) & 1:  # the parity of each number under 16
			return k
		k += frame_words
	return -1


@micropython.viper
def first_bad_crc(first: int, crc: int, ring: ptr8, stop: int, frame_words: int) -> int:
	"""As `first_bad`, for the CRC of some of the frames. `crc` is scratch."""
	while first < stop:
		crc = 0xFFFF
		k = first << 2
		zero = k + 2  # where the status's last byte was
		end = k + (frame_words << 2)
		while k - end:  # a byte at a time, of the polynomial x**16 + x**12 + x**5 + 1
			byte = crc >> 8
			if k - zero:
				byte = ring[k] ^ byte
				k += 1
			else:
				zero = 0
			byte = byte >> 4 ^ byte
			crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & 0xFFFF
		if crc:  # a frame's own CRC brings it to 0
			return first
		first += _CRC_EVERY * frame_words
	return -1


@micropython.viper
def _unpack(k: int, code: int, planes: ptr16, size: int, sampler: object) -> object:
	"""Copy each input's codes to its planes, and set `clipped`.

	The first plane gets the top 14 bits, with 0 V in the middle, and the second the low 10.
	`k` brings the planes' index and `code` the number of frames. Then they are scratch.
	"""
	n = k
	frames = code
	ring = ptr8(sampler.bytes[0])
	second = ptr8(sampler.bytes[1])
	third = ptr8(sampler.bytes[2])
	frame_bytes = int(sampler.frame_bytes)
	first = int(sampler.cursor[FIRST]) * frame_bytes + 2
	middle = 1 << 23
	low_bits = 1023
	stretch = _STRETCH
	to_low = int(len(sampler.pins)) * size
	near = 0
	for pin in sampler.pins:
		k = 3 * int(pin) + first
		stop = frames * frame_bytes + k
		while k - stop:
			code = ring[k] << 16 ^ middle
			code = second[k] << 8 | code
			code = third[k] | code
			planes[n + to_low] = code & low_bits
			code >>= 10
			planes[n] = code
			near = (code - _MARGIN) * stretch | near
			k += frame_bytes
			n += 1
		n += size - frames
	sampler.clipped = near >> 24 != 0


class AdsSampler(ConverterSampler):
	wide = True
	bytes: "list[ptr8]"  # the ring, from each of its first three bytes: that saves two additions
	osr_code: int  # the rate is the clock's / 256, halved this many times

	def gain(self, step: float) -> float:
		"""That of its sinc3 filter. Past an OSR of 1024, it averages that filter's results."""
		averaged = 1 << max(0, self.osr_code - 3)
		angle = step / 2 / averaged
		return (sin(angle) / angle) ** 3 * sin(step / 2) / (averaged * sin(angle))

	def find_bad(self, first: int, frames: int) -> int:
		"""The word at which an unsound one of these frames begins, or -1."""
		words = self.frame_bytes >> 2
		bad = first_bad(first * words, 0, self.ring, (first + frames) * words, words)
		if bad < 0:
			return first_bad_crc(first * words, 0, self.bytes[0], (first + frames) * words, words)
		return bad

	def _take(self, planes: "array[int]", size: int, at: int) -> int:
		frames = self._advance(size - at)
		if frames > 0:
			if self.find_bad(self.cursor[FIRST], frames) >= 0:
				return self._fail(frames)
			_unpack(at, frames, planes, size, self)
		return frames
