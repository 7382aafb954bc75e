"""Tracking the level on which each input rides, and saying when it is in doubt.

One cycle's mean is not the bias: a hob that draws one half cycle in three, or an inrush, has a
mean that is real current. So means are taken over blocks of cycles, and a bias moves only as far
as three blocks in a row agree.

A bias that really jumps is therefore wrong for a while. That shows at once, since it lifts both
halves of a cycle alike, as no load does.
"""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16, ptr32

if TYPE_CHECKING:
    from .frames import Frames

# A voltage's bias is looked at every 6 cycles, which keeps watts right while a divider's capacitor
# charges. A current's block is longer, and most patterns of bursts divide it.
_VOLTAGE_CYCLES = const(6)
_CURRENT_CYCLES = const(30)
_BLOCKS_TO_FOLLOW = const(4)  # the one with the jump, and three that agree
_LONGEST_RUN = const(6)  # of cycles whose means are off alike; an inrush's fade sooner

# The first fields of `tracks`.
_INPUTS = const(0)
_SLACK = const(1)  # a mean within this of the bias may be noise
_LONG = const(2)  # a window of this length is no cycle, and counts as a voltage's block
_TRACKS = const(3)  # the rest: each input's track

# The fields of a track.
_PLANE = const(0)  # where its samples begin
_CYCLES = const(1)  # in a block
_MEANS = const(2)  # three fields: those of the latest blocks, the newest first
_FRESH = const(5)  # 1 until its first block ends
_DOUBT = const(6)  # for how many more blocks, at most
_CHARGE = const(7)  # by how much cycles' means were off, added up, plus _ZERO
_SUM = const(8)  # of the means in this block, for each cycle
_COUNT = const(9)  # those cycles
_RUN = const(10)  # cycles in a row whose means were off alike,
_RUN_MEAN = const(11)  # and the mean of the first
_AFTERMATH = const(12)  # cycles that stay in doubt, while a running filter catches up
_FIELDS = const(13)

_ZERO = const(1 << 29)  # keeps a field positive, since a 64-bit port loads it unsigned


class Biases:
    def __init__(self, frames: "Frames", voltages: "list[int]") -> None:
        self.levels = array("i", [8192 << 10] * (len(frames.samples) // frames.size))  # by plane
        self.voltages = voltages
        self.slack = frames.sampler.swing << 8
        head = [frames.inputs, self.slack, (frames.rate << 10) // 20]
        self.tracks = array("i", head + [0] * (_FIELDS * frames.inputs))
        self._size = frames.size

    def begin(self, number: int, level: int, lowest: int, highest: int, sure: bool) -> None:
        """An input's first bias. Its first block may move that, between `lowest` and `highest`."""
        cycles = _VOLTAGE_CYCLES if number in self.voltages else _CURRENT_CYCLES
        track = [number * self._size, cycles, level, lowest, highest, 1, not sure, _ZERO]
        at = _TRACKS + _FIELDS * number
        self.tracks[at : at + len(track)] = array("i", track)
        self.levels[number] = level


@micropython.viper
def follow(
    tracks: ptr32, levels: ptr32, means: ptr32, samples: object, start: int, end: int, partial: int
) -> int:
    """Learn from each input's mean in a window. Not 0 if any bias is in doubt."""
    cycles = 1 if end - start < tracks[_LONG] else _VOLTAGE_CYCLES
    at = _TRACKS
    doubt = number = 0
    while number < tracks[_INPUTS]:
        mean, level = means[number], levels[number]
        if mean - level <= tracks[_SLACK] and level - mean <= tracks[_SLACK]:
            tracks[at + _RUN] = 0
        elif not (partial or tracks[at + _DOUBT]):
            first, half = tracks[at + _PLANE] + (start >> 10) + 1, end - start + 1024 >> 11
            shape = _shape(samples, first, half, mean, level)  # type: ignore[arg-type]
            if _has_jumped(tracks, at, mean, level, shape):
                tracks[at + _DOUBT] = _BLOCKS_TO_FOLLOW
        if tracks[at + _DOUBT] or tracks[at + _AFTERMATH]:
            tracks[at + _AFTERMATH] = 2 if tracks[at + _DOUBT] else tracks[at + _AFTERMATH] - 1
            doubt = 1
        tracks[at + _SUM] = mean * cycles + tracks[at + _SUM]
        tracks[at + _COUNT] = count = tracks[at + _COUNT] + cycles
        if count >= tracks[at + _CYCLES]:
            levels[number] = int(_close_block(tracks, at, level))
        number += 1
        at += _FIELDS
    return doubt


@micropython.viper
def _close_block(tracks: ptr32, at: int, level: int) -> int:
    """Returns the new bias."""
    count = tracks[at + _COUNT]
    mean = (tracks[at + _SUM] + (count >> 1)) // count
    newest, older = tracks[at + _MEANS], tracks[at + _MEANS + 1]
    if tracks[at + _FRESH]:  # it knows better than the start's few cycles
        level = int(_within(mean, newest, older, tracks[at + _MEANS + 2]))
    level = int(_within(level, mean, newest, older))
    tracks[at + _MEANS], tracks[at + _MEANS + 1], tracks[at + _MEANS + 2] = mean, newest, older
    tracks[at + _SUM] = tracks[at + _COUNT] = tracks[at + _FRESH] = 0
    tracks[at + _CHARGE] = tracks[at + _CHARGE] + _ZERO >> 1
    if mean - level <= tracks[_SLACK] and level - mean <= tracks[_SLACK]:
        tracks[at + _DOUBT] = 0
    elif tracks[at + _DOUBT]:
        tracks[at + _DOUBT] = tracks[at + _DOUBT] - 1
    return level


def _within(level: int, a: int, b: int, c: int) -> int:
    """The nearest to `level` that is within the range of three means."""
    if level < a and level < b and level < c:
        return min(a, b, c)
    return max(a, b, c) if level > a and level > b and level > c else level


# What a cycle looks like, if its mean is away from the bias.
_HARMLESS = const(0)  # beside the wave, that adds under 1 % to the RMS
_LOPSIDED = const(1)
_LIFTED = const(2)


@micropython.viper
def _shape(x: ptr16, n: int, half: int, mean: int, level: int) -> int:
    """Hold up to 31 samples of the cycle from x[n] against those of half a cycle later.

    Their differences are the wave. If the halves mirror each other, their sums are all alike.
    """
    stop = n + half
    stride = half >> 4 if half >> 4 else 1
    lift = (mean - level if mean > level else level - mean) >> 9
    lifts = wave = uneven = 0
    while n < stop:
        swing = x[n + 0] - x[n + half]
        error = x[n + 0] + x[n + half] - (mean >> 9)
        wave += swing if swing > 0 else 0 - swing
        uneven += error if error > 0 else 0 - error
        lifts += lift
        n += stride
    return _HARMLESS if 7 * lifts < wave else _LIFTED if 5 * uneven < lifts else _LOPSIDED


@micropython.viper
def _has_jumped(tracks: ptr32, at: int, mean: int, level: int, shape: int) -> bool:
    """A load with a shape of its own can hide a lift, but then the mean stays where it is."""
    lift, drift = mean - level, 4 * (mean - tracks[at + _RUN_MEAN])
    moved = (drift if drift > 0 else 0 - drift) > (lift if lift > 0 else 0 - lift)
    if shape == _HARMLESS or moved or not tracks[at + _RUN]:
        tracks[at + _RUN], tracks[at + _RUN_MEAN] = 0, mean
    tracks[at + _RUN] = tracks[at + _RUN] + 1
    # A clamp gives an inrush's charge back over the next cycles. That lift is no jump.
    tracks[at + _CHARGE] = (lift >> 4) + tracks[at + _CHARGE]
    if (tracks[at + _CHARGE] - _ZERO) ^ lift < 0:
        return False
    return shape == _LIFTED or tracks[at + _RUN] >= _LONGEST_RUN
