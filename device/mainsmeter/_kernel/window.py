"""The slots of the array that says where the latest window lies, and how to find the next.

A position is a frame's number with 10 fraction bits. A plane holds under 2**13 frames, so
positions stay under 2**23, and the smoothed period under 2**24.
"""

from .._runtime.compat import const

START = const(0)  # positions
END = const(1)
PENDING = const(2)  # the window's length, until its owner has recorded it and writes 0
SIZE = const(3)  # frames in a plane
SHIFT = const(4)  # sums count units of 2**SHIFT
PERIOD = const(5)  # the length of a cycle, smoothed, with 3 more fraction bits; at first 0
READY = const(6)  # frames in each plane that may be used
AHEAD = const(7)  # how many of those must follow a window's end
STEP = const(8)  # frames in about half a millisecond

SOURCE = const(9)  # the column whose crossing is sought
DEPTH = const(10)  # how far below its bias that is taken
CLEAR = const(11)  # how far the wave must go to each side
NEAREST = const(12)  # the stretch to search, in frames after END
FARTHEST = const(13)
WHOLE = const(14)  # 1 if END is itself a crossing, so that the next one closes a whole cycle
WINDOW_SLOTS = const(15)
