"""Any number of cycles in a fixed number of points."""

import numpy as np
from numpy.typing import ArrayLike

from mainsmeter_tools.recordings.harmonics import Floats

_MOST_POINTS = 2048  # so at least one for each pixel


class Envelope:
    """When the points run out, neighbours merge. Extremes survive, so one odd cycle still shows."""

    def __init__(self, columns: int) -> None:
        self.cycles = 0
        self.cycles_a_point = 1
        self._least, self._most, self._sum = np.empty((3, _MOST_POINTS, columns))

    def add(self, values: ArrayLike) -> None:
        if self.cycles == _MOST_POINTS * self.cycles_a_point:
            self.cycles_a_point *= 2
            merges = (self._least, np.minimum), (self._most, np.maximum), (self._sum, np.add)
            for points, merge in merges:
                points[: _MOST_POINTS // 2] = merge(points[0::2], points[1::2])
        at, begun = divmod(self.cycles, self.cycles_a_point)
        if begun:
            self._least[at] = np.minimum(self._least[at], values)
            self._most[at] = np.maximum(self._most[at], values)
            self._sum[at] += values
        else:
            self._least[at] = self._most[at] = self._sum[at] = values
        self.cycles += 1

    def column(self, index: int) -> tuple[Floats, Floats, Floats]:
        """The least, the mean and the most at each point."""
        starts = np.arange(0, self.cycles, self.cycles_a_point)
        counts = np.minimum(self.cycles_a_point, self.cycles - starts)
        at = slice(len(starts)), index
        return self._least[at], self._sum[at] / counts, self._most[at]
