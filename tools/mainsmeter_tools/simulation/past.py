"""Giving a meter a past: weeks of totals and history, stored by its own code, with no samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsmeter import _service

_ROW_S = 300
_LOOKS_S = np.arange(0.0, _ROW_S, 60)  # when, within a row, the power is looked at


def fill(
    config: dict[str, Any], start: int, end: int,
    watts: Callable[[NDArray[np.float64]], NDArray[np.float64]],
) -> None:  # fmt: skip
    """Write the files, in the current folder, of a new meter that ran between these Unix times.

    `watts` turns Unix times into a row for each current. The clock is left at `end`.
    """
    settings = _service.check_config(config, None, False)
    edges = np.array([start, *range(start - start % _ROW_S + _ROW_S, end, _ROW_S), end])
    currents = np.mean([watts(edges[:-1] + s) for s in _LOOKS_S], axis=0) * np.diff(edges) / 3600
    each = list(currents)
    wh = np.array([settings.total.of(each), *each, *(made.of(each) for made in settings.sums)])
    counted = np.cumsum(np.clip(np.vstack([wh, -wh]), 0, None), axis=1).astype(int)
    figures = np.diff(counted, axis=1, prepend=0).T.tolist()
    _service.store_past(settings, edges.tolist(), figures)
    _service.set_time(end)
