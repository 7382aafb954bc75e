"""The first pass: checks every value, and finds the times and each column's range."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mainsmeter_tools.errors import UserError

from .headings import Heading
from .table import Block, Table, Values
from .timeline import LEAST_UNEVEN_HZ, MIN_RATE_HZ, Run, Timeline

_MAX_FILE_RATE_HZ = 1e10
_MAX_SIGNAL = 1e12  # instruments write 9.9e37 for "over range"
_MAX_TIME = 1e20  # room for nanoseconds since 1970


class Survey(NamedTuple):
    rate_hz: float  # if the rows are not even, the mean of the fastest run
    is_even: bool  # whether every run is, and at that rate
    runs: list[Run]
    first_time: float  # in the clock's unit
    columns: list[Heading]  # those that were read: the signals, then any clock
    rows: int  # with any that are in no run
    low: Values
    high: Values


def survey(
    table: Table,
    signals: list[Heading],
    rate_hz: float | None,
    progress: Callable[[float], None] | None,
    notes: list[str],
) -> Survey:
    """A `rate_hz` from the user overrules the file, whose times are then not looked at."""
    clock = table.clock if rate_hz is None else None
    if not (clock and clock.kind == "time"):
        rate_hz = _stated_rate(table, rate_hz)
    timeline = Timeline(clock) if clock else None
    columns = [*signals, clock] if clock else signals
    low, high = np.full(len(signals), math.inf), np.full(len(signals), -math.inf)
    rows = 0
    for block in table.read(columns):
        _check_values(block, columns, table.count_bits)
        values = block.values[:, : len(signals)]
        low, high = np.minimum(low, values.min(axis=0)), np.maximum(high, values.max(axis=0))
        rows += len(values)
        if timeline:
            timeline.add(block.values[:, -1], block.rows)
        if progress:
            progress(block.done)
    if rows < 2:
        raise UserError("it has fewer than two samples; record at least a few cycles")
    runs = timeline.runs(notes) if timeline else [Run(0, rows)]
    is_even = _share_a_rate(runs)
    if timeline and not runs:
        raise _bad_rate(timeline.mean_rate_hz(), _time_source(table))
    if rate_hz is None:
        rate_hz = (
            _timed_rate(table, _longest(runs).step_s) if is_even else _uneven_rate(table, runs)
        )
    return Survey(
        rate_hz, is_even, runs, timeline.first_time if timeline else 0, columns, rows, low, high
    )


def _longest(runs: list[Run]) -> Run:
    return max(runs, key=lambda run: run.count)


def _share_a_rate(runs: list[Run]) -> bool:
    """Whether one step would put every row within half a step of its time."""
    step_s = _longest(runs).step_s if runs else None
    drifts = [abs(run.step_s / step_s - 1) * run.count for run in runs if run.step_s and step_s]
    return all(run.is_even for run in runs) and max(drifts, default=0) <= 0.5


def _uneven_rate(table: Table, runs: list[Run]) -> float:
    rates_hz = [(run.count - 1) / run.seconds for run in runs if run.seconds]
    for rate_hz in rates_hz:
        if not LEAST_UNEVEN_HZ <= rate_hz <= _MAX_FILE_RATE_HZ:
            raise _bad_rate(rate_hz, _time_source(table))
    return max(rates_hz)


def _check_values(block: Block, columns: list[Heading], bits: int | None) -> None:
    for values, column in zip(block.values.T, columns, strict=True):
        if bits and not column.is_clock:
            good = (values >= 0) & (values < 2**bits) & (values == np.rint(values))
            fault = f"is not a {bits}-bit code; mend the row, or bits= or units= in the first line"
        else:
            good = np.abs(values) < (_MAX_TIME if column.is_clock else _MAX_SIGNAL)
            fault = "marks a missing or over-range sample; mend or delete the row"
        if not good.all():
            at = int(good.argmin())
            where = column.label if column.index >= 0 else f"the {column.kind}"
            raise UserError(f"row {block.rows[at]}, {where}: {values[at]:g} {fault}")


def _stated_rate(table: Table, flag_hz: float | None) -> float:
    if flag_hz is not None:
        return _checked(flag_hz, "--rate")
    for rate_hz in (table.rate_hz, table.title_rate_hz):
        if rate_hz is not None:
            return _checked(_tidy(rate_hz) if table.rate_hz is None else rate_hz, "the file")
    raise UserError("the file gives no sample rate and no usable times; give --rate HZ")


def _timed_rate(table: Table, step_s: float | None) -> float:
    if step_s is None:
        return _stated_rate(table, None)
    rate_hz = _tidy(1 / step_s)
    if table.rate_hz is None:
        return _checked(rate_hz, _time_source(table))
    if not math.isclose(rate_hz, table.rate_hz, rel_tol=0.005):
        raise UserError(
            f"the file says {table.rate_hz:g} Hz but its time column gives {rate_hz:g} Hz; "
            "settle it with --rate HZ"
        )
    return _stated_rate(table, None)


def _time_source(table: Table) -> str:
    if table.clock is None or table.clock.index < 0:
        return "the file"
    return f"the time column, read in {table.clock.unit if table.clock.measures else 'seconds'},"


def _tidy(rate_hz: float) -> float:
    """Undo the rounding of printed times: a step of 3.33333e-05 s means 30 kHz."""
    rounded = float(f"{rate_hz:.4g}")
    return rounded if math.isclose(rounded, rate_hz, rel_tol=2e-5) else float(f"{rate_hz:.9g}")


def _checked(rate_hz: float, source: str) -> float:
    # A recorder that takes 8 samples a cycle is a little slow when the mains is.
    if not 0.99 * MIN_RATE_HZ <= rate_hz <= _MAX_FILE_RATE_HZ:
        raise _bad_rate(rate_hz, source)
    return float(rate_hz)


def _bad_rate(rate_hz: float, source: str) -> UserError:
    return UserError(
        f"{source} gives a sample rate of {rate_hz:g} Hz, but it must be from {MIN_RATE_HZ} Hz "
        "to 10 GHz; give the true rate with --rate HZ, or record anew"
    )
