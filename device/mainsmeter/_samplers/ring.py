"""Following a DMA channel that writes round-robin conversions into a ring, for ever.

The hardware gives only a place in the ring. How often it went round comes from the time, which
runs off the same crystal as the ADC. At 500 kS/s, the 18 minutes that a time can span are 2**29
conversions.
"""

from array import array

from .._runtime.compat import Any, const, micropython, ptr32

ADC_CLOCK_MHZ = const(48)

# Slots of a cursor.
_CLOCKS = const(0)  # of the ADC, from one conversion to the next
_FRAME = const(1)  # conversions in a frame
_FRAMES = const(2)  # in the ring
_TOLERANCE = const(3)  # conversions by which the place and the time may disagree
_HEAD = const(4)  # the conversion that was next at the last look
_TAIL = const(5)  # the oldest unread frame
_UNREAD = const(6)  # conversions
FIRST = const(7)  # where the frames that `advance` gave begin
MORE = const(8)  # 1 if it left some
RELAUNCH = const(9)  # 1 if the ADC and the DMA must start again from the ring's beginning


def make_cursor(clocks: int, frame: int, frames: int, tolerance_ms: int) -> "array[int]":
    tolerance = tolerance_ms * 1000 * ADC_CLOCK_MHZ // clocks
    return array("i", (clocks, frame, frames, tolerance, 0, 0, 0, 0, 0, 0))


def round_robin(pins: "list[int]", profile: "dict[str, Any]") -> int:
    """The bits of the ADC's CS register that go round these pins, from the lowest."""
    channels = [pin - profile["pins"][0] for pin in pins]
    return int(sum(1 << channel for channel in channels) << 16 | min(channels) << 12)


@micropython.viper
def advance(cursor: ptr32, head: int, elapsed_us: int, room: int) -> int:
    """How many frames to copy now; or, negated, how many are lost. `head` is -1 after a fault."""
    clocks = cursor[_CLOCKS]
    frame = cursor[_FRAME]
    length = frame * cursor[_FRAMES]
    made = elapsed_us // clocks * ADC_CLOCK_MHZ + elapsed_us % clocks * ADC_CLOCK_MHZ // clocks
    error = (head - cursor[_HEAD] - made + (length >> 1)) % length - (length >> 1)
    unread = cursor[_UNREAD] + made
    cursor[MORE] = 1
    cursor[RELAUNCH] = 0
    if head < 0 or error > cursor[_TOLERANCE] or error < 0 - cursor[_TOLERANCE]:
        # Nothing since the last look can be trusted to be from the right pin.
        cursor[_HEAD] = 0
        cursor[_TAIL] = 0
        cursor[_UNREAD] = 0
        cursor[RELAUNCH] = 1
        return -1 - unread // frame
    unread += error
    tail = cursor[_TAIL]
    frames = unread // frame
    overrun = unread > length - (length >> 5)  # the oldest might go while it is being copied
    if not overrun:
        if room > cursor[_FRAMES] - tail:
            room = cursor[_FRAMES] - tail
        if frames > room:
            frames = room
        else:
            cursor[MORE] = 0
    cursor[FIRST] = tail
    cursor[_HEAD] = head
    cursor[_TAIL] = (tail + frames) % cursor[_FRAMES]
    cursor[_UNREAD] = unread - frames * frame
    return 0 - frames if overrun else frames
