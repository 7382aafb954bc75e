"""From a file's numbers to the codes of an ideal ADC."""

from collections.abc import Iterator

import numpy as np

from mainsmeter_tools.errors import UserError

from .frames import Frames
from .headings import FULL_SCALE, Heading, Kind
from .mains import carry_mains
from .recording import Codes, Column, Recording, code_type
from .survey import Survey
from .table import BLOCK_ROWS, Table, Values

_BITS = 12
_POSITIONS = 100  # a replay uses them as pin numbers
_ADC_VOLTS = 3.3
_SPAN_CODES = 4014  # 98 % of the range: clear of the codes that the meter takes for clipping
_DEAD_SPAN_CODES = 8  # less than the meter takes for an ADC's own noise
_LEAST_SPAN_V = 0.25  # from peak to peak; 120 V through a 1000:1 probe is more
_LEAST_JUDGED_S = 0.016


def gains(
    table: Table, columns: list[Heading], kind: Kind, scale: float | None, notes: list[str]
) -> list[float]:
    """From each column's numbers to volts or amps. Adds to `notes` what that assumes."""
    flag, symbol = f"--{kind}-scale", "V" if kind == "voltage" else "A"
    if table.count_bits:
        if scale is not None:
            raise UserError(f"{flag} does not apply to ADC codes; set cal in the --config file")
        return [1.0] * len(columns)
    if scale is not None and not 1e-9 <= abs(scale) <= 1e9:
        raise UserError(f"{flag} {scale:g} is not a usable factor; give one such as 10 or -0.5")
    for column in columns:
        if not 1e-12 <= column.factor <= 1e12:
            raise UserError(f"{column.label} has a ratio of {column.factor:g}; mend the file")
        if scale is not None or not column.unit or column.measures == kind:
            continue
        if not column.measures and column.unit != FULL_SCALE:
            raise UserError(
                f"{column.label} is in {column.unit!r}; give {flag} with the {symbol} in one unit"
            )
        notes.append(f"{column.label} is in {column.unit}; {flag} sets the {symbol} per unit (1)")
    return [column.factor * (scale or 1.0) for column in columns]


def convert(
    table: Table,
    voltages: list[Heading],
    currents: list[Heading],
    gain: Values,
    found: Survey,
    notes: list[str],
) -> Recording:
    signals, frames = voltages + currents, Frames(table, found)
    bits = table.count_bits or _BITS
    if not found.is_even:
        notes.append(f"The samples are not evenly spaced; resampled at {frames.rate_hz:g} Hz.")
    cals: list[float | None]
    if table.count_bits:
        centre, per_code, bias = np.zeros(len(signals)), np.ones(len(signals)), 0
        cals = [None] * len(signals)
    else:
        low, high = frames.extremes()
        centre, span, bias = (low + high) / 2, high - low, 2**_BITS // 2
        span_codes = np.full(len(signals), _SPAN_CODES)
        span_codes[_dead(voltages, frames, span * np.abs(gain), gain, notes)] = _DEAD_SPAN_CODES
        per_code = np.where(span > 1e-12, span / span_codes, 1 / _SPAN_CODES) * np.sign(gain)
        cals = (per_code * gain * 2**_BITS / _ADC_VOLTS).tolist()

    def blocks() -> Iterator[Codes]:
        for values in frames.blocks():
            codes = (np.rint((values - centre) / per_code) + bias).clip(0, 2**bits - 1)
            for start in range(0, len(codes), BLOCK_ROWS):
                yield codes[start : start + BLOCK_ROWS].astype(code_type(bits), order="C")

    positions, skew_us = _sampling_order([signal.position for signal in signals], table.skew_us)
    row_us = 1e6 / max(1000, frames.file_rate_hz)
    if abs(skew_us) * (max(positions) - min(positions)) > 2 * row_us:
        raise UserError("skew_us spreads one row over more than two rows' time; check the file")
    columns = list(map(Column, _names(voltages, "v") + _names(currents, "i"), cals))
    return Recording(
        rate_hz=frames.rate_hz,
        file_rate_hz=frames.file_rate_hz,
        bits=bits,
        skew_us=skew_us,
        voltages=columns[: len(voltages)],
        currents=columns[len(voltages) :],
        positions=positions,
        stretches=frames.stretches,
        blocks=blocks,
        notes=notes,
    )


def _dead(
    voltages: list[Heading], frames: Frames, spans_v: Values, gain: Values, notes: list[str]
) -> list[int]:
    """The places of the voltages that hold only noise or faint hum."""
    if not voltages or max(s.frames for s in frames.stretches) < _LEAST_JUDGED_S * frames.rate_hz:
        return []
    alive, dead = carry_mains(frames.blocks(), frames.rate_hz, len(voltages)), []
    for k, voltage in enumerate(voltages):
        in_volts = voltage.unit != FULL_SCALE or abs(gain[k]) != 1
        # The ratio of a relay's transformer multiplies its hum too.
        least_v = _LEAST_SPAN_V * in_volts * (voltage.gain if voltage.kind else 1)
        if not alive[k] or spans_v[k] < max(least_v, spans_v[: len(voltages)].max() / 250):
            dead.append(k)
            hint = " If it is a probe's output, give --voltage-scale." * alive[k]
            notes.append(f"There is no mains voltage in {voltage.label}.{hint}")
    return dead


def _sampling_order(positions: list[int], skew_us: float) -> tuple[list[int], float]:
    """Distinct small positions, and the skew with which they give the file's delays."""
    if len(set(positions)) == len(positions) and set(positions) <= set(range(_POSITIONS)):
        return positions, skew_us
    # Spread them afresh, with room to move apart those that were sampled together.
    first = min(positions)
    step = (max(positions) - first) / (_POSITIONS - len(positions))
    spread, place = [0] * len(positions), -1
    for k in sorted(range(len(positions)), key=positions.__getitem__):
        spread[k] = place = max(place + 1, round((positions[k] - first) / (step or 1)))
    return spread, skew_us * step


def _names(columns: list[Heading], letter: str) -> list[str]:
    """The file's own names, if they tell its columns apart."""
    names = [column.text for column in columns]
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"{letter}{number}" for number in range(1, len(names) + 1)]
