"""Mending lone samples that are far from their neighbours: an ADC's glitches, not current."""

from array import array

from .._runtime.compat import TYPE_CHECKING, const, micropython, ptr16

if TYPE_CHECKING:
    from .._samplers.base import Sampler

_JUMP = const(512)  # a 32nd of the range
_LEAST_RATE_HZ = const(1900)  # below this, a real peak can be a single sample
_MOST_PER_S = const(30)  # spikes that come with every cycle are the load's own
_BURST = const(6)  # spikes
_MOST_DEBT = const(300)  # ten seconds' worth


@micropython.viper
def _next_jump(n: int, before: int, x: ptr16, stop: int) -> int:
    """The first of x[n:stop] to jump away from both its neighbours, or `stop`."""
    before = x[n - 1]
    while n < stop:
        here = x[n + 0]
        if (here - before + _JUMP) >> 10:
            fall = here - x[n + 1]
            if (fall + _JUMP) >> 10 and (here - before) ^ fall >= 0:
                break
        before = here
        n += 1
    return n


class Outliers:
    def __init__(
        self, sampler: "Sampler", currents: "list[int]", x: "array[int]", size: int
    ) -> None:
        self.mended = 0
        self._limits = sampler.limits
        self._x = x
        self._size = size
        self._columns = list(range(len(sampler.pins)))
        # In any other column, only a sample at a rail is taken for an outlier.
        self._watched = currents if sampler.rate_hz >= _LEAST_RATE_HZ else []
        self._cost = int(sampler.rate_hz) // _MOST_PER_S
        # Each spike adds to a debt that time pays off. With too much debt, none is mended.
        self._paid_at = array("i", bytes(4 * len(sampler.pins)))
        self._now = 0  # counts frames

    def mend(self, start: int, stop: int, clipped: bool) -> None:
        """Look at new frames, but for the last two, which wait for their neighbours."""
        self._now += stop - start
        if self._now >> 29:  # before it outgrows a small integer
            for column in self._columns:
                self._paid_at[column] = max(0, self._paid_at[column] - self._now)
            self._now = 0
        for column in self._columns if clipped else self._watched:
            plane = column * self._size
            n, last = plane + max(2, start - 2), plane + stop - 2
            while (n := _next_jump(n, 0, self._x, last)) < last:
                if self._is_lone(column, n) and self._is_rare(column, self._now - last + n):
                    self._x[n] = (self._x[n - 1] + self._x[n + 1]) >> 1
                    self.mended += 1
                n += 1

    def _is_lone(self, column: int, n: int) -> bool:
        """Whether two samples on each side of a jump lie on one line, as if nothing happened."""
        x = self._x
        low, high = self._limits
        if low < x[n] < high and column not in self._watched:
            return False
        slope = (x[n + 1] - x[n - 1]) >> 1
        roughness = abs(x[n - 1] - x[n - 2] - slope) + abs(x[n + 2] - x[n + 1] - slope)
        return 4 * roughness < abs(x[n] - x[n - 1] - slope)

    def _is_rare(self, column: int, now: int) -> bool:
        debt = min(max(0, self._paid_at[column] - now) + self._cost, _MOST_DEBT * self._cost)
        self._paid_at[column] = now + debt
        return debt <= _BURST * self._cost
