"""Checking and unpacking an ADS131M's frames.

A frame has three bytes for the status, for each channel and for the CRC, highest byte first. The
status and the CRC each end in a byte of 0. In the ring, two more fill the last 32-bit word.
"""

from ..._runtime.compat import const, micropython, ptr8, ptr16, ptr32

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
        bits = ring[k + 1] ^ ring[k + 2] ^ ring[k + 3] ^ ring[k + 4] ^ bits
        if frame_words - 5:
            bits = ring[k + 5] ^ ring[k + 6] ^ ring[k + 7] ^ bits
        bits = bits >> 16 ^ bits
        bits = bits >> 8 ^ bits
        if 0x6996 >> ((bits >> 4 ^ bits) & 15) & 1:  # the parity of each number under 16
            return k
        k += frame_words
    return -1


@micropython.viper
def first_bad_crc(k: int, crc: int, byte: int, ring: ptr8, stop: int, frame_words: int) -> int:
    """As `first_bad`, for the CRC of some of the frames. `crc` and `byte` are scratch."""
    first = k
    while first < stop:
        crc = 0xFFFF
        k = first << 2
        end = k + (frame_words << 2) - 2
        while k - end:  # a byte at a time, of the polynomial x**16 + x**12 + x**5 + 1
            byte = (crc >> 8 ^ ring[k]) & 255
            byte = byte >> 4 ^ byte
            crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & 0xFFFF
            k += 1
        if crc:  # a frame's own CRC brings it to 0
            return first
        first += _CRC_EVERY * frame_words
    return -1


@micropython.viper
def unpack(
    k: int, n: int, code: int, ring: ptr8, planes: ptr16, inputs: ptr16, count: int,
    frame_bytes: int, first: int, frames: int, size: int, at: int,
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
        k = first * frame_bytes + 3 * (1 + inputs[column])
        n = column * size + at
        stop = n + frames
        while n - stop:
            code = ring[k] << 8 | ring[k + 1]
            planes[n + to_low] = (code << 8 | ring[k + 2]) & low_bits
            code = code >> 2 ^ middle
            planes[n + 0] = code
            near = (code - _MARGIN) * stretch | near
            k += frame_bytes
            n += 1
    return near >> 24
