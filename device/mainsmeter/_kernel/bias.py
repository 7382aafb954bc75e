"""Tracking the level on which an input rides. A bias has 10 fraction bits.

One cycle's mean is not the bias: a hob that draws one half cycle in three, or an inrush, has a
mean that is real current. So means are taken over blocks of cycles, and a bias moves only as far
as three blocks in a row agree.
"""

from .._runtime.compat import TYPE_CHECKING
from .lane import BLOCK_LENGTH, BLOCK_SUM, COLUMN, MEANS

if TYPE_CHECKING:
    from array import array


def close_block(lane: "array[int]", biases: "array[int]", first: bool) -> None:
    """The `first` block knows better than the start's few cycles, as far as those disagreed."""
    column, mean = lane[COLUMN], _take_mean(lane, biases)
    bias = _within(lane, mean) if first else biases[column]
    lane[MEANS], lane[MEANS + 1], lane[MEANS + 2] = mean, lane[MEANS], lane[MEANS + 1]
    biases[column] = _within(lane, bias)


def guess(lane: "array[int]", biases: "array[int]", number: int) -> None:
    """At the start, take the bias from up to three windows alone: the median of their means."""
    lane[MEANS + number] = mean = _take_mean(lane, biases)
    if not number:
        lane[MEANS + 1] = lane[MEANS + 2] = mean
    biases[lane[COLUMN]] = sorted(lane[MEANS:])[1]


def _take_mean(lane: "array[int]", biases: "array[int]") -> int:
    total, frames = lane[BLOCK_SUM], (lane[BLOCK_LENGTH] + 512) >> 10 or 1
    lane[BLOCK_SUM] = lane[BLOCK_LENGTH] = 0
    whole = ((biases[lane[COLUMN]] + 512) >> 10) + total // frames
    return (whole << 10) + (total % frames << 10) // frames


def _within(lane: "array[int]", level: int) -> int:
    """The nearest to `level` that is within the range of the three means."""
    a, b, c = lane[MEANS], lane[MEANS + 1], lane[MEANS + 2]
    return max(min(a, b, c), min(level, max(a, b, c)))
