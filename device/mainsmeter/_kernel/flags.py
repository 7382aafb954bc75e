"""What the kernel says of a window. Users see the first three, in `reading.flags`."""

from .._runtime.compat import const

NO_VOLTAGE = const(1)
CLIPPED = const(2)
GAP = const(4)
PARTIAL = const(8)  # it is not a whole number of cycles
SKIPPED = const(16)  # it has only a length, and no samples to add up
REVIEW = const(32)  # nothing is wrong, but it is time to see whether the frequency has moved

# In place of a window's flags.
IDLE = const(-1)  # every frame so far is dealt with
BUSY = const(-2)  # there is no window yet; ask again
STARVED = const(-3)  # the next window needs more frames
NO_CROSSING = const(-4)
