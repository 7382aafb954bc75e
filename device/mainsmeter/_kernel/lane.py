"""The slots of a lane: the array in which the kernel keeps what it knows of one input."""

from array import array

from .._runtime.compat import const

# What a window adds up to: the sums of the input times itself, and times its voltage as delayed,
# one frame earlier than that, and a quarter cycle earlier. They are also its results in a row.
SQUARES = const(0)
NOW = const(1)
BEFORE = const(2)
ACROSS = const(3)
RESULTS = const(4)

REMAINDER = const(4)  # the sum of the input itself, less its whole bias
COLUMN = const(5)
VOLTAGE = const(6)  # a column: for a voltage, or a current that has none, its own
DELAY = const(7)  # of the voltage, in frames
QUARTER = const(8)  # frames in a quarter cycle
AT = const(9)  # where its results go in a row
LOWEST = const(10)  # a voltage's usual range of SQUARES, for a 64th of a frame
HIGHEST = const(11)  # 0 if any is usual
BLOCK_SUM = const(12)  # the remainders since the bias was last looked at
BLOCK_LENGTH = const(13)  # and the windows' lengths
MEANS = const(14)  # three slots: of the latest blocks, the newest first

# Slots up to REMAINDER, and DELAY, hold so much more: 64-bit ports load a slot unsigned.
ZERO = const(1 << 29)


def make_lane(column: int, at: int) -> "array[int]":
    return array("i", (0, 0, 0, 0, 0, column, column, ZERO, 0, at, 0, 0, 0, 0, 0, 0, 0))
