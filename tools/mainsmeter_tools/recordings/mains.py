"""Recognises the mains: each half cycle of it mirrors the last, whatever its shape."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .table import Values

WINDOW_S = 0.04  # as much of a signal as `find_period` needs
_SLOWEST_HZ, _FASTEST_HZ = 42, 70
_LEAST_OVERLAP_S = 0.003
_ENOUGH_RATE_HZ = 8000
_MOST_MISMATCH = 0.2  # a clean wave gives 0, and noise about 1
_SURE_WINDOWS = 25


def find_period(signal: Values, rate_hz: float) -> float | None:
    """In frames, or None if this is not like the mains. One cycle is enough."""
    stride = math.ceil(rate_hz / _ENOUGH_RATE_HZ)
    signal, rate_hz = signal[::stride], rate_hz / stride
    shortest = math.floor(rate_hz / _FASTEST_HZ / 2) - 1
    width = len(signal) - math.ceil(rate_hz / _SLOWEST_HZ / 2) - 1
    if width < _LEAST_OVERLAP_S * rate_hz:
        return None
    first, later = signal[:width], sliding_window_view(signal, width)[shortest:]
    tiny = 1e-30  # so that a flat signal gives 1
    mismatch = ((first + later).var(axis=1) + tiny) / (first.var() + later.var(axis=1) + tiny)
    best = int(mismatch[1:-1].argmin()) + 1
    if mismatch[best] > _MOST_MISMATCH:
        return None
    return 2 * stride * (shortest + best + _best_shift(first, *later[best - 1 : best + 2]))


def _best_shift(first: Values, before: Values, at: Values, after: Values) -> float:
    """By what part of a frame to move `at`, along a parabola, so that it mirrors `first`."""
    slope, bend = (after - before) / 2, (after + before) / 2 - at
    centred, shift = slope - slope.mean(), 0.0
    for _ in range(3):
        shift = np.clip(-centred @ (first + at + shift**2 * bend) / (centred @ slope or 1), -1, 1)
    return float(shift)


def carry_mains(blocks: Iterable[Values], rate_hz: float, columns: int) -> list[bool]:
    """For each of the first so many columns, whether a fair share of its power is the mains'."""
    power, mains_power, found = np.zeros(columns), np.zeros(columns), np.zeros(columns)
    for window in _windows(blocks, round(WINDOW_S * rate_hz)):
        signals = window[:, :columns]
        like_mains = [find_period(signal, rate_hz) is not None for signal in signals.T]
        power += signals.var(axis=0)
        mains_power += signals.var(axis=0) * like_mains
        found += like_mains
        if np.all(found >= _SURE_WINDOWS) and np.all(mains_power > power / 2):
            break
    return list(map(bool, mains_power > power / 4))


def _windows(blocks: Iterable[Values], size: int) -> Iterator[Values]:
    """Whole windows; or, if there is less than one, all that there is."""
    rest, any_whole = None, False
    for block in blocks:
        rest = block if rest is None else np.concatenate([rest, block])
        while len(rest) >= size:
            yield rest[:size]
            rest, any_whole = rest[size:], True
    if rest is not None and not any_whole:
        yield rest
