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
_DUE = const(9)  # the time of the next frame
DRAINED = const(10)  # 1 if `drain` last stopped for want of samples
_WIDEST_US = const(11)  # samples that are further apart have a hole between them
_SHARPEST = const(12)  # the most that a sine's rise can change from one tick to the next
EFFORT = const(13)  # the most frames that one `drain` may interpolate, or -1 for any number
# Slots 14 to 24 belong to the tick.
_FIRST = const(25)  # samples are numbered from here, in `codes` too

_TICKS_MASK = const(0x3FFFFFFF)
_LONGEST_TICK_US = const(8192)
_ON_TIME_US = const(8)  # in which mains moves by 0.3 % of its peak at most
_CREEP_US = const(4)  # which moves one cycle's frequency by 0.01 Hz
_TOP_CODE = const(16383)


def make_ring(pins: int, frame_us: int, ring_us: int) -> "tuple[array[int], array[int]]":
    end = _FIRST + ring_us // frame_us
    ring = array("i", bytes(4 * end))
    ring[_END], ring[FRAME_US], ring[EFFORT] = end, frame_us, -1
    return ring, array("H", bytes(2 * pins * end))


def clear(ring: "array[int]", pins: int) -> None:
    """Empty the ring, but for two stand-ins for the samples before the first."""
    ring[_TAIL], ring[_HEAD], ring[_PINS] = _FIRST, _FIRST + 2, pins


def begin(ring: "array[int]", now_us: int) -> None:
    """Have the frames begin at the second tick of a timer that was started just now."""
    ring[_DUE] = (now_us + 2 * ring[TICK_US]) & _TICKS_MASK
    ring[_FIRST] = ring[_FIRST + 1] = (now_us - 1_000_000) & _TICKS_MASK  # too old to be used


def expect(ring: "array[int]", tick_us: int) -> None:
    """Say how far apart the ticks are meant to be from now on."""
    ring[TICK_US], ring[_CLOSEST_US], ring[_WIDEST_US] = tick_us, tick_us // 2, tick_us * 5 // 2
    # Any lower, and a rectifier's pulses would pass for spikes, and read up to 1 % high.
    ring[_SHARPEST] = 2048 + tick_us * tick_us // 400


@micropython.viper
def drain(  # noqa: C901 - a call for each frame would cost more than all the rest
    ring: ptr32, k: int, codes: ptr16, planes: ptr16, size: int, n: int, room: int
) -> int:
    """Write up to `room` frames from planes[n], and return how many; or, negated, how many lack.

    A frame is the sample that was taken at its time. Failing that, it lies on the parabola through
    three samples: `older`, `before` and `after`. A straight line would cut the tops off the wave,
    and read 0.5 % low at 2 kHz. The weights have 13 fraction bits and are under 4, so their
    products with 14-bit codes add up to under 2**30. `k` is scratch.

    Time, not the count of ticks, says what is missing: after a stall, the firmware either drops
    ticks silently or replays them back to back.
    """
    end = ring[_END]
    older = ring[_TAIL]
    before = older + 1 if older + 1 < end else _FIRST
    after = before + 1 if before + 1 < end else _FIRST
    due = ring[_DUE]
    pins = ring[_PINS]
    effort = ring[EFFORT]
    frames = ahead = 0
    while frames < room and after != ring[_HEAD] and effort:
        ahead = ((ring[after] - due + _LONGEST_TICK_US) & _TICKS_MASK) - _LONGEST_TICK_US
        at = n + frames
        k = after * pins
        last = k + pins
        if ahead > _ON_TIME_US:
            span = (ring[after] - ring[before]) & _TICKS_MASK
            if span > ring[_WIDEST_US]:
                if not frames:
                    frames = (_ON_TIME_US - ahead) // ring[FRAME_US]
                    due = (due - frames * ring[FRAME_US]) & _TICKS_MASK
                break
            effort -= 1
            into = span - ahead
            earlier = (ring[before] - ring[older]) & _TICKS_MASK
            of_after = (into << 13) // span
            of_older = 0
            sharpest = 1 << 29
            if earlier and earlier <= ring[_WIDEST_US]:
                of_older = (into << 13) // earlier * ahead // (earlier + span)
                of_after = of_after * (into + earlier) // (earlier + span)
                sharpest = earlier * span // ring[TICK_US] * ring[_SHARPEST]
            else:  # just after a hole, a straight line must do
                earlier = 0
            while k - last:
                code = codes[(before - after) * pins + k]
                rise = codes[k + 0] - code
                rose = code - codes[(older - after) * pins + k]
                bend = rise * earlier - rose * span
                if bend <= sharpest and bend + sharpest >= 0:
                    code += (rise * of_after + rose * of_older + 4096) >> 13
                # No sine bends so sharply. An edge or a spike must stay whole, and one frame wide.
                elif into >= ring[_CLOSEST_US] and (
                    ahead <= ring[_CLOSEST_US] or (rise + 2 * rose) * rise < 0
                ):
                    code += rise
                planes[at] = 0 if code < 0 else _TOP_CODE if code > _TOP_CODE else code
                at += size
                k += 1
        elif ahead >= -_ON_TIME_US:
            while k - last:
                planes[at] = codes[k + 0]
                at += size
                k += 1
        if ahead >= -_ON_TIME_US:
            due = (ring[FRAME_US] + due) & _TICKS_MASK
            frames += 1
        if ahead <= _ON_TIME_US:
            older = before
            before = after
            after = after + 1 if after + 1 < end else _FIRST
    k = older - ring[_TAIL]
    ring[USED] = ring[USED] + (k if k >= 0 else k + end - _FIRST)
    ring[_TAIL] = older
    ring[DRAINED] = 1 if after == ring[_HEAD] else 0
    span = ring[FRAME_US]
    if frames > 0 and not (ring[before] - ring[older] - span + 4) >> 3:
        # The ticks are regular, so frames creep towards them, where they need no parabola.
        k = ((span >> 1) - ((due - ring[before]) & _TICKS_MASK)) % span - (span >> 1) >> 1
        due += _CREEP_US if k > _CREEP_US else -_CREEP_US if k < -_CREEP_US else k
    ring[_DUE] = due
    return frames
