"""The timer sampler's ring, and how its samples become evenly spaced frames.

`ring` holds named slots and then each sample's `ticks_us`; `codes` holds each sample's codes. Only
a tick writes _HEAD and samples; only the reader writes _TAIL. So no lock is needed, even against
a hard interrupt. The ticks are in rp2_tick.py and adc_tick.py.
"""

from array import array

from .._runtime.compat import const, micropython, ptr16, ptr32

_HEAD = const(0)  # where the next sample goes
_TAIL = const(1)  # the oldest sample that is still needed
_END = const(2)
_PINS = const(3)
LATEST = const(4)  # the time of the latest tick
_CLOSEST_US = const(5)  # a tick sooner than this after that one is a replay, and is skipped
TICK_US = const(6)  # from one tick to the next, if they are on time
USED = const(7)  # a count of the samples that have been made into frames
FRAME_US = const(8)
_DUE = const(9)  # the time of the next frame, or 0 before the first
DRAINED = const(10)  # 1 if `drain` last stopped for want of samples
_WIDEST_US = const(11)  # samples that are further apart have a hole between them
# Slots 12 to 22 belong to the tick.
_FIRST = const(23)  # samples are numbered from here, in `codes` too

_TICKS_MASK = const(0x3FFFFFFF)
_LONGEST_TICK_US = const(8192)
_ON_TIME_US = const(8)  # in which mains moves by 0.3 % of its peak at most
_TOP_CODE = const(16383)


def make_ring(pins: int, frame_us: int, ring_us: int) -> "tuple[array[int], array[int]]":
    end = _FIRST + ring_us // frame_us
    ring = array("i", bytes(4 * end))
    ring[_END], ring[FRAME_US] = end, frame_us
    return ring, array("H", bytes(2 * pins * end))


def clear(ring: "array[int]", pins: int) -> None:
    """Empty the ring, but for two stand-ins for the samples before the first."""
    ring[_TAIL], ring[_HEAD] = _FIRST, _FIRST + 2
    ring[_PINS], ring[_DUE] = pins, 0


def expect(ring: "array[int]", tick_us: int) -> None:
    """Say how far apart the ticks are meant to be from now on."""
    ring[TICK_US], ring[_CLOSEST_US], ring[_WIDEST_US] = tick_us, tick_us // 2, tick_us * 5 // 2


@micropython.viper
def _interpolate(
    ring: ptr32, codes: ptr16, planes: ptr16, size: int, n: int, older: int, before: int,
    after: int, ahead: int,
) -> object:  # fmt: skip
    """Write frame `n`, `ahead` microseconds short of sample `after`, on a parabola through three.

    A straight line would cut the tops off the wave, and read 0.5 % low at 2 kHz. The weights have
    13 fraction bits and are under 4, so their products with 14-bit codes add up to under 2**30.
    """
    span = (ring[after] - ring[before]) & _TICKS_MASK
    earlier = (ring[before] - ring[older]) & _TICKS_MASK
    into = span - ahead
    of_after = (into << 13) // span
    of_older = 0
    if earlier <= ring[_WIDEST_US]:  # just after a hole, a straight line must do
        of_older = (into << 13) // earlier * ahead // (earlier + span)
        of_after = of_after * (into + earlier) // (earlier + span)
    pins = ring[_PINS]
    pin = 0
    while pin < pins:
        code = codes[before * pins + pin]
        change = (codes[after * pins + pin] - code) * of_after + 4096
        code += ((code - codes[older * pins + pin]) * of_older + change) >> 13
        planes[pin * size + n] = 0 if code < 0 else _TOP_CODE if code > _TOP_CODE else code
        pin += 1


@micropython.viper
def drain(ring: ptr32, k: int, codes: ptr16, planes: ptr16, size: int, n: int, room: int) -> int:
    """Write up to `room` frames from planes[n], and return how many; or, negated, how many lack.

    A frame is the sample that was taken at its time, or else is interpolated. Time, not the count
    of ticks, says what is missing: after a stall, the firmware either drops ticks silently or
    replays them back to back. `k` is scratch.
    """
    end = ring[_END]
    older = ring[_TAIL]
    before = older + 1 if older + 1 < end else _FIRST
    after = before + 1 if before + 1 < end else _FIRST
    due = ring[_DUE]
    due = ring[after] if not due and after != ring[_HEAD] else due
    pins = ring[_PINS]
    frames = ahead = 0
    while frames < room and after != ring[_HEAD]:
        ahead = ((ring[after] - due + _LONGEST_TICK_US) & _TICKS_MASK) - _LONGEST_TICK_US
        if ahead > _ON_TIME_US:
            if (ring[after] - ring[before]) & _TICKS_MASK > ring[_WIDEST_US]:
                if not frames:
                    frames = (_ON_TIME_US - ahead) // ring[FRAME_US]
                    due = (due - frames * ring[FRAME_US]) & _TICKS_MASK
                break
            _interpolate(ring, codes, planes, size, n, older, before, after, ahead)
        elif ahead >= -_ON_TIME_US:
            at = n
            k = after * pins
            last = k + pins
            while k - last:
                planes[at] = codes[k + 0]
                at += size
                k += 1
        if ahead >= -_ON_TIME_US:
            due = (ring[FRAME_US] + due) & _TICKS_MASK
            frames += 1
            n += 1
        if ahead <= _ON_TIME_US:
            older = before
            before = after
            after = after + 1 if after + 1 < end else _FIRST
    k = older - ring[_TAIL]
    ring[USED] = ring[USED] + (k if k >= 0 else k + end - _FIRST)
    ring[_TAIL] = older
    ring[DRAINED] = 1 if after == ring[_HEAD] else 0
    if frames > 0 and ahead:
        # Frames creep towards the ticks' usual time, where they need no parabola.
        due += 1 if ahead > 0 and ahead * 2 < ring[TICK_US] else -1
    ring[_DUE] = due
    return frames
