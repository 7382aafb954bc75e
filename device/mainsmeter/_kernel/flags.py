"""What can be wrong with a window. Users see the first three, in `reading.flags`."""

from .._runtime.compat import const

NO_VOLTAGE = const(1)
CLIPPED = const(2)
GAP = const(4)
