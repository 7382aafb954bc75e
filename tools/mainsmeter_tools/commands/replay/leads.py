"""Leads a stretch of a recording in and out, by repeating its first and last cycles.

A meter needs samples before its first crossing and after its last, and a few cycles to settle.
A short capture has none to spare. The player drops every reading that reaches into a lead.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from mainsmeter_tools.recordings import Codes
from mainsmeter_tools.recordings.mains import WINDOW_S, find_period

_LEAD_IN_S = 0.012
_LEAD_OUT_S = 0.008
_SETTLING_S = 0.125  # also the length of a reading that has no crossings to go by
_SHORTEST_CYCLE_S, _LONGEST_CYCLE_S = 1 / 70, 1 / 42
_USUAL_HZ = 50


@dataclass(frozen=True)
class Leads:
    rate_hz: float
    voltages: int  # the first so many columns; a current follows them
    lag_deg: float  # the most by which the config delays a voltage

    def around(self, blocks: Iterator[Codes], frames: int) -> tuple[int, Iterator[Codes]] | None:
        """How many frames the lead-in has, and a stretch's blocks between their two leads.

        None for less than a cycle, whose repeats would give the meter a false bias.
        """
        if frames < _SHORTEST_CYCLE_S * self.rate_hz:
            return None
        head = [next(blocks)]
        while sum(map(len, head)) < min(frames, self._window):
            head.append(next(blocks))
        start = np.concatenate(head)[: self._window]
        if frames + 1 < (self._period(start, self.voltages + 1) or self.rate_hz / _USUAL_HZ):
            return None
        lead_in = self._lead_in(start, frames)
        return len(lead_in), chain([lead_in], self._led_out(chain(head, blocks), start, frames))

    @property
    def _window(self) -> int:
        return round(WINDOW_S * self.rate_hz)

    def _lead_in(self, head: Codes, frames: int) -> Codes:
        # With no voltage to follow, the first reading would begin in the lead, and be lost.
        period = self._period(head, self.voltages)
        if self._lacking(frames):
            period = period or self._period(head, self.voltages + 1) or self.rate_hz / _USUAL_HZ
        if not period:
            return head[:0]
        seconds = _LEAD_IN_S + _LONGEST_CYCLE_S * self.lag_deg / 360
        return _sampled(head, np.arange(-math.ceil(seconds * self.rate_hz), 0) % period)

    def _led_out(self, blocks: Iterator[Codes], head: Codes, frames: int) -> Iterator[Codes]:
        tail = next(blocks)
        yield tail
        for block in blocks:
            yield block
            tail = np.concatenate([tail[-self._window :], block])
        tail = tail[-self._window :]
        period = self._period(tail[::-1], self.voltages + 1)
        if period or self._lacking(frames):
            period = period or self.rate_hz / _USUAL_HZ
            count = math.ceil(_LEAD_OUT_S * self.rate_hz) + self._lacking(frames)
            ahead = np.arange(1, count + 1)
            lead_out = _sampled(tail, len(tail) - 1 - np.mod(-ahead, period))
            if self._lacking(frames):
                # A repeated inrush would pass for bias, and the first cycle seldom has one.
                early = _sampled(head, np.mod(frames - 1 + ahead, period))
                lead_out[:, self.voltages :] = early[:, self.voltages :]
            yield lead_out

    def _lacking(self, frames: int) -> int:
        return max(0, math.ceil(_SETTLING_S * self.rate_hz) - frames)

    def _period(self, codes: Codes, columns: int) -> float | None:
        """That of the first column, among the first so many, that is like the mains."""
        signals = codes.T[:columns].astype(np.float64)
        return next(filter(None, (find_period(s, self.rate_hz) for s in signals)), None)


def _sampled(codes: Codes, at: NDArray[np.floating]) -> Codes:
    columns = [np.interp(at, np.arange(len(codes)), column) for column in codes.T]
    return np.asarray(np.rint(np.column_stack(columns)), codes.dtype)
