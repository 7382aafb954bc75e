"""The second pass: a file's rows as evenly spaced frames, at a rate that the meter can take."""

import math
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from mainsmeter_tools.errors import UserError

from .recording import Stretch
from .resample import resample
from .survey import Survey
from .table import Table, Values
from .timeline import Run

_MIN_RATE_HZ = 1000
_MAX_RATE_HZ = 50_000
_RAISED_RATE_HZ = 4000  # a slower file is raised by a whole factor to at least this
_FRAMES_AN_UNEVEN_ROW = 4  # a simulator crowds its rows where the most happens


class Frames:
    def __init__(self, table: Table, found: Survey) -> None:
        self._table, self._found = table, found
        self._is_resampled = not found.is_even or found.rate_hz < _MIN_RATE_HZ
        self._fine_hz = _fine_rate_hz(found) if self._is_resampled else found.rate_hz
        self._averaged = math.ceil(self._fine_hz / _MAX_RATE_HZ)
        self.rate_hz = self._fine_hz / self._averaged
        self.file_rate_hz = min(self.rate_hz, *(1 / self._step_s(run) for run in found.runs))
        self.stretches = [
            Stretch(run.start_s, self._fine_count(run) // self._averaged) for run in found.runs
        ]
        if sum(stretch.frames for stretch in self.stretches) < 2:
            raise UserError(
                f"{sum(run.count for run in found.runs)} samples at {found.rate_hz:g} Hz are far "
                "less than a mains cycle; record for longer, or give the true rate with --rate HZ"
            )

    def blocks(self) -> Iterator[Values]:
        """Each stretch in turn. No block holds parts of two."""
        signals = len(self._found.low)
        for run, pieces in groupby(self._pieces(), key=lambda piece: piece[0]):
            if self._is_resampled:
                timed = ((self._times(run, at, rows), rows[:, :signals]) for _, at, rows in pieces)
                fine = resample(timed, self._fine_hz, self._fine_count(run))
            else:
                fine = (rows[:, :signals] for _, _, rows in pieces)
            yield from filter(len, _decimate(fine, self._averaged))

    def extremes(self) -> tuple[Values, Values]:
        """Each signal's least and greatest value."""
        found = self._found
        if not self._is_resampled and found.rows == sum(run.count for run in found.runs):
            return found.low, found.high
        # A peak may lie between two of the file's samples, or in a row that is left out.
        low, high = found.high, found.low
        for block in self.blocks():
            low, high = np.minimum(low, block.min(axis=0)), np.maximum(high, block.max(axis=0))
        return low, high

    def _pieces(self) -> Iterator[tuple[Run, int, Values]]:
        """Rows with their run, and how many of its rows come before them."""
        done = 0
        # With the clock, so that the reader passes over the same rows as in the survey.
        for block in self._table.read(self._found.columns):
            for run in self._found.runs:
                start = max(done, run.first)
                stop = min(done + len(block.values), run.first + run.count)
                if start < stop:
                    yield run, start - run.first, block.values[start - done : stop - done]
            done += len(block.values)

    def _step_s(self, run: Run) -> float:
        found = self._found
        return run.step_s if run.step_s and not found.is_even else 1 / found.rate_hz

    def _times(self, run: Run, at: int, rows: Values) -> Values:
        """From the run's start. An even run's step is more exact than its printed times."""
        if run.is_even:
            return np.arange(at, at + len(rows), dtype=np.float64) * self._step_s(run)
        return (rows[:, -1] - self._found.first_time) * self._found.columns[-1].factor - run.start_s

    def _fine_count(self, run: Run) -> int:
        if not self._is_resampled:
            return run.count
        seconds = (run.count - 1) * self._step_s(run) if run.is_even else run.seconds
        return math.floor(seconds * self._fine_hz + 1e-6) + 1


def _fine_rate_hz(found: Survey) -> float:
    if found.is_even:
        return found.rate_hz * math.ceil(_RAISED_RATE_HZ / found.rate_hz)
    wanted_hz = min(_FRAMES_AN_UNEVEN_ROW * found.rate_hz, max(_MAX_RATE_HZ, found.rate_hz))
    return max(_RAISED_RATE_HZ, 1000.0 * math.ceil(wanted_hz / 1000))


def _decimate(blocks: Iterable[Values], factor: int) -> Iterator[Values]:
    """Average every `factor` rows. Rows left over at the end are dropped."""
    rest = None
    for block in blocks:
        values = block if rest is None else np.concatenate([rest, block])
        whole = len(values) - len(values) % factor
        rest = values[whole:]
        yield values[:whole].reshape(-1, factor, values.shape[1]).mean(axis=1)
