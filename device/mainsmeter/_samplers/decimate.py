"""Averaging many 12-bit conversions of each pin into one 14-bit sample.

The ring is read as 32-bit words, so one addition serves two conversions. With one or two pins,
every word holds the same pins. With three, the pattern repeats every three words.
Four words add up to under 2**30 with no carry between their halves. A pin's sum is at most
4095 * count, and the gain at most 2**19 / count, so their product is under 2**31 - 2**16.
"""

from .._runtime.compat import const, micropython, ptr16, ptr32, uint

_PINS = const(0)  # slots of a plan
_FRAME_BYTES = const(1)
_GAIN = const(2)  # 17 fraction bits


@micropython.viper
def decimate(
    p: ptr32, both: int, planes: ptr16, plan: ptr32, frame: int, size: int, n: int,
    stop: int,
) -> object:  # fmt: skip
    """From the ring `p`, beginning at `frame`, into planes[n:stop]. `both` is scratch.

    It steps a pointer, since a constant index costs a third as much as a variable one.
    """
    pins = plan[_PINS]
    gain = plan[_GAIN]
    span = plan[_FRAME_BYTES]
    p = ptr32(uint(p) + span * frame)
    while n < stop:
        last = uint(p) + span
        a = b = c = 0
        if pins == 3:
            while uint(p) - last:
                both = p[0] + p[3] + p[6] + p[9]
                a = (both & 0x3FFF) + a
                b = (both >> 16) + b
                both = p[1] + p[4] + p[7] + p[10]
                c = (both & 0x3FFF) + c
                a = (both >> 16) + a
                both = p[2] + p[5] + p[8] + p[11]
                b = (both & 0x3FFF) + b
                c = (both >> 16) + c
                p = ptr32(uint(p) + 48)
            planes[size * 2 + n] = (c * gain + 65536) >> 17
        else:
            while uint(p) - last:
                both = p[0] + p[1] + p[2] + p[3]
                a = (both & 0x3FFF) + a
                b = (both >> 16) + b
                p = ptr32(uint(p) + 16)
        if pins == 1:
            a += b
        else:
            planes[size + n] = (b * gain + 65536) >> 17
        planes[n] = (a * gain + 65536) >> 17
        n += 1
