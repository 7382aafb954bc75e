"""The time of each sample of a COMTRADE record.

The .cfg's rates give the steps, since many recorders write time stamps that are zero, wrap round
or are in the wrong unit. But only the stamps show where a recorder paused.
"""

import math
from typing import Any

import numpy as np

from mainsmeter_tools.errors import UserError

from ..table import Values

_LEAST_PAUSE_S = 0.0015  # some recorders stamp whole milliseconds


def sample_ends(cfg: Any) -> Values:
    """The number of the last sample at each rate. Some recorders give each rate's own count."""
    ends = np.array([end for _, end in cfg.sample_rates], np.float64)
    return ends if np.all(np.diff(ends) >= 0) else np.cumsum(ends)


def has_rates(cfg: Any) -> bool:
    return any(rate_hz for rate_hz, _ in cfg.sample_rates)


class Clock:
    """Give `times` every block of a record, in order."""

    def __init__(self, cfg: Any) -> None:
        self._stamp_s = cfg.time_base * cfg.timemult
        self._rates_hz = np.array([rate_hz for rate_hz, _ in cfg.sample_rates])
        self._ends = sample_ends(cfg)
        self._count = 0
        self._now_s = self._ticks = 0.0
        self._last: tuple[float, float] | None = None  # a sample's number and its stamp
        if has_rates(cfg) and not all(0 < rate_hz < math.inf for rate_hz in self._rates_hz):
            raise UserError("one of the .cfg's rates is not usable; mend it or give --rate HZ")

    def times(self, numbers: Values, stamps: Values) -> Values:
        """In seconds from the first sample."""
        last_number, last_stamp = self._last or (numbers[0], stamps[0])
        ticks = np.diff(stamps, prepend=last_stamp)
        ticks[ticks < -(2**31)] += 2**32  # a binary stamp wraps round, or was negative
        if self._rates_hz.any():
            moves = np.diff(numbers, prepend=last_number)
            times = self._now_s + np.cumsum(self._stated_steps(moves, ticks * self._stamp_s))
        else:  # a sum of whole ticks is exact, so the times still show how coarse they are
            times = (self._ticks + np.cumsum(ticks)) * self._stamp_s
            self._ticks += ticks.sum()
        self._count, self._now_s = self._count + len(numbers), times[-1]
        self._last = numbers[-1], stamps[-1]
        return np.asarray(times)

    def _stated_steps(self, moves: Values, stamped_s: Values) -> Values:
        """`moves` are the steps of the samples' numbers, which show any lost rows."""
        # Numbers that stand still or start again say nothing.
        moves = np.where(moves >= 0, moves, 1) if moves.any() else np.ones(len(moves))
        moves[0] *= self._count > 0
        places = self._count + np.arange(len(moves))
        before_s, after_s = self._period_s(places), self._period_s(places + 1)
        return _with_pauses(moves * before_s, moves * after_s, stamped_s)

    def _period_s(self, numbers: Any) -> Values:
        parts = np.searchsorted(self._ends, numbers).clip(max=len(self._ends) - 1)
        return np.asarray(1 / self._rates_hz[parts])


def _with_pauses(before_s: Values, after_s: Values, stamped_s: Values) -> Values:
    """The steps. Where the rate changes, recorders differ on which rate the step has."""
    longest_s = np.maximum(before_s, after_s)
    paused = stamped_s > longest_s + np.maximum(_LEAST_PAUSE_S, longest_s / 2)
    usual = ~paused & np.isfinite(stamped_s)
    stamps_agree = math.isclose(stamped_s[usual].sum(), before_s[usual].sum(), rel_tol=0.1)
    if not stamps_agree or usual.mean() < 0.5:
        return before_s
    nearer = np.where(np.abs(stamped_s - after_s) < np.abs(stamped_s - before_s), after_s, before_s)
    return np.where(paused, stamped_s, nearer)
