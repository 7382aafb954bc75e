"""Checking and unpacking an ADS131M's frames.

A frame has a 24-bit word for the status, one for each channel, and one for the CRC. The status
and the CRC fill their words' top 16 bits.
"""

from ..._runtime.compat import const, micropython, ptr16, ptr32

_STATUS_MASK = const(0x070000)  # in a word: "has been reset", and the word length
_STATUS_RUN = const(0x010000)

_CRC_EVERY = const(32)  # frames; it costs as much as unpacking two of them
_MARGIN = const(8)  # just over the 1 mV at each end that counts as clipped, in 14-bit steps
_STRETCH = const(1026)  # takes the codes between the margins to 24 bits, and the rest beyond


@micropython.viper
def first_bad(k: int, bits: int, ring: ptr32, stop: int, frame_words: int) -> int:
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
def first_bad_crc(crc: int, byte: int, ring: ptr32, first: int, stop: int, words: int) -> int:
    """As `first_bad`, for the CRC of some of the frames. `crc` and `byte` are scratch."""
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
def unpack(
    k: int, n: int, code: int, ring: ptr32, planes: ptr16, inputs: ptr16, count: int,
    frame_words: int, first: int, frames: int, size: int, at: int,
) -> int:  # fmt: skip
    """Copy each input's codes to its planes. Not 0 if any is near a limit.

    The first plane gets the top 14 bits, with 0 V in the middle, and the second the low 10.
    `k`, `n` and `code` are arguments only to get registers.
    """
    middle = 1 << 13
    low_bits = 1023
    stretch = _STRETCH
    to_low = count * size
    near = 0
    for column in range(count):
        k = first * frame_words + 1 + inputs[column]
        n = column * size + at
        stop = n + frames
        while n - stop:
            code = ring[k + 0]
            planes[n + to_low] = code & low_bits
            code = code >> 10 ^ middle
            planes[n + 0] = code
            near = (code - _MARGIN) * stretch | near
            k += frame_words
            n += 1
    return near >> 24
