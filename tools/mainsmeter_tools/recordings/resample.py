"""Puts samples that were taken at any times onto even ones."""

from collections.abc import Iterable, Iterator

import numpy as np

from .table import BLOCK_ROWS, Values

_POINTS = 8  # a polynomial through so many keeps a sine's RMS even at 400 Hz
_MOST_GAIN = 2.0  # by which a polynomial may exceed its samples, and still be trusted
_MOST_BOW = (2 * np.pi * 100) ** 2 / 8  # of a peak, per second squared: that of a 100 Hz sine


def resample(
    blocks: Iterable[tuple[Values, Values]], rate_hz: float, frames: int
) -> Iterator[Values]:
    """From blocks of times and values to so many `frames`, the first of them at time 0."""

    def until(stop: int) -> Iterator[Values]:
        for start in range(done, stop, BLOCK_ROWS):
            at = np.arange(start, min(stop, start + BLOCK_ROWS)) / rate_hz
            yield _interpolate(times, values, at)

    times, values, done = np.empty(0), np.empty((0, 0)), 0
    for new_times, new_values in blocks:
        values = np.concatenate([values[-_POINTS:], new_values]) if len(times) else new_values
        times = np.concatenate([times[-_POINTS:], new_times])
        if len(times) >= _POINTS:  # the frames after this need samples from the next block
            stop = min(frames, int(np.ceil(times[-_POINTS // 2] * rate_hz)))
            yield from until(stop)
            done = max(done, stop)
    yield from until(frames)


def _interpolate(times: Values, values: Values, at: Values) -> Values:
    after = np.searchsorted(times, at, side="right").clip(1, len(times) - 1)

    def polynomial(points: int) -> tuple[Values, Values]:
        points = min(points, len(times))
        near = (after - points // 2).clip(0, len(times) - points)[:, None] + np.arange(points)
        weights = _lagrange(times[near] - at[:, None])
        return np.einsum("np,npc->nc", weights, values[near]), np.abs(weights).sum(axis=1)

    with np.errstate(all="ignore"):  # two rows may have the same time
        (line, _), (cubic, _), (exact, gain) = polynomial(2), polynomial(4), polynomial(_POINTS)
        line = np.where(np.isfinite(line), line, values[after])
        # Among very unequal steps, as at a simulator's switching edge, a polynomial may swing
        # wildly. There a curve may stray from the straight line only as far as the mains could.
        bow = (
            _MOST_BOW * (times[after] - times[after - 1])[:, None] ** 2 * np.abs(values).max(axis=0)
        )
        curved = np.where(np.abs(cubic - line) <= bow, cubic, line)
        return np.where(gain[:, None] <= _MOST_GAIN, exact, curved)


def _lagrange(offsets: Values) -> Values:
    """Each sample's weight, given how far each is from the wanted time."""
    weights = np.ones_like(offsets)
    for k, other in enumerate(offsets.T):
        factors = other[:, None] / (other[:, None] - offsets)
        factors[:, k] = 1
        weights *= factors
    return weights
