"""The slots of the array that says where the latest window lies.

A position is a frame's number with 10 fraction bits. A plane holds under 2**13 frames, so
positions stay under 2**23.
"""

from .._runtime.compat import const

START = const(0)  # positions
END = const(1)
SIZE = const(2)  # frames in a plane
SHIFT = const(3)  # sums count units of 2**SHIFT
