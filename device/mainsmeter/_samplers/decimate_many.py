"""As decimate.py, for any pins and count. It is slower, since it adds one conversion at a time."""

from .._runtime.compat import const, micropython, ptr16, ptr32

_PINS = const(0)  # slots of a plan, as in decimate.py
_FRAME_BYTES = const(1)
_GAIN = const(2)


@micropython.viper
def decimate(
    ring: ptr16, k: int, planes: ptr16, plan: ptr32, frame: int, size: int, n: int, stop: int
) -> object:
    """From the ring, beginning at `frame`, into planes[n:stop]. `k` is scratch."""
    pins = plan[_PINS]
    span = plan[_FRAME_BYTES] >> 1
    first = frame * span
    while n < stop:
        last = first + span
        pin = 0
        while pin < pins:
            total = 0
            k = first + pin
            while k < last:
                total = ring[k + 0] + total
                k += pins
            planes[pin * size + n] = (total * plan[_GAIN] + 65536) >> 17
            pin += 1
        first = last
        n += 1
