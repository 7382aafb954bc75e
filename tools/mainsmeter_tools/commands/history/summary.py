"""A period summed up: where its energy went, its solar, its standby and its peak.

The page's summary.js does the same.
"""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from rich.table import Table
from rich.text import Text

from mainsmeter_tools.display.tables import show, table
from mainsmeter_tools.display.terminal import out, printable

from .costs import Bill
from .fetch import Source
from .house import IDLE_W, exceeds
from .sheet import JITTER_S, TOTAL, Circuit, Line, Sheet, Span
from .text import PARTIAL

_SLOT_S, _QUARTER_S, _HOUR_S, _DAY_S = 300, 900, 3600, 86_400
_MOST_FINE_S = 32 * _DAY_S
_LEAST_QUIET_S = 3 * _HOUR_S  # in less, a heater could pass for the standby
_NIGHT_ENDS = 5


class _Use(NamedTuple):
    name: str
    wh: int
    cost: float
    partial: bool


class Summary:
    def __init__(self, sheet: Sheet, source: Source, bill: Bill | None) -> None:
        self._sheet, self._house, self._bill = sheet, source.house, bill
        self._balance = self._house.balance(sheet.lines)
        self._partial = any(sheet.lacks(circuit) for circuit in self._house.sources)
        self._estimated = any(line.estimated for line in sheet.lines)
        self._fine = source.lines(list(_finest(sheet, source)), "Finding the peak")

    def print(self) -> None:
        for part in self._parts():
            if isinstance(part, str):
                out.print(part, soft_wrap=True)
            else:
                show(part)

    def _parts(self) -> Iterator[Table | str]:
        yield from self._ranking()
        if self._balance.doubt:
            yield f"The house's use is not known. {self._balance.doubt}"
        if self._house.has_solar:
            yield self._solar()
        yield from self._standby()
        yield from self._peak()

    def _ranking(self) -> Iterator[Table | str]:
        house, balance, bill = self._house, self._balance, self._bill
        loads = self._uses("channels")
        if len(loads) < (1 if house.has_grid else 2):
            return
        twice = not balance.doubt and exceeds(balance.clamped, balance.used)
        sound = not (balance.doubt or twice)
        whole = max(balance.used, balance.clamped) if sound else balance.clamped
        if sound and house.has_grid:
            rest = whole - balance.clamped
            cost = bill.bought(self._unclamped) if bill and rest else 0
            partial = self._partial or any(load.partial for load in loads)
            loads.append(_Use("Not on any clamp", rest, cost, partial))
        made = table("Where it went", "kWh", "share", *["cost"] * bool(bill))
        guessed = "~" * (self._estimated or bool(bill and any(c.estimated for c in bill.costs)))
        # Sums come last, since they count the same energy again.
        for uses in (loads, [] if balance.doubt else self._uses("sums")):
            made.add_section()
            for name, wh, cost, partial in sorted(uses, key=lambda use: -use.wh):
                cells = [name, f"{'~' * self._estimated}{PARTIAL * partial}{wh / 1000:,.2f}"]
                cells.append(f"{100 * wh / (whole or 1):.0f} %")
                cells += [guessed + PARTIAL * partial + bill.tariff.money(cost)] if bill else []
                made.add_row(*map(Text, cells))
        yield made
        yield f"Shares are of the {_kwh(whole)} {'used' if sound else 'on these clamps'}."
        if any(load.partial for load in loads):
            yield f"Some ({PARTIAL}) are partial: they leave out time that was not measured."
        if twice:
            yield "They exceed the house's use: one may include another, or lack its kind."
        if bill:
            yield "Each is priced at the import price of its time, even while solar covered it."

    def _uses(self, kind: str) -> list[_Use]:
        def use(circuit: Circuit) -> _Use:
            def wh(line: Line) -> int:
                return line.wh(circuit).imported

            name = printable(circuit.name) + " (sum)" * (kind == "sums")
            cost = self._bill.bought(wh) if self._bill else 0
            return _Use(name, sum(map(wh, self._sheet.lines)), cost, self._sheet.lacks(circuit))

        return [use(c) for c in self._sheet.circuits if c.kind == kind and self._house.is_load(c)]

    def _unclamped(self, line: Line) -> int:
        balance = self._house.balance([line])
        return balance.used - balance.clamped

    def _solar(self) -> str:
        balance = self._balance
        words = [f"{_kwh(balance.generated)} generated", f"{_kwh(balance.exported)} exported"]
        if not balance.doubt:
            words.insert(1, f"{_kwh(balance.solar)} used in the house")
        if not balance.doubt and balance.used > 0:
            words.append(f"{100 * balance.solar / balance.used:.0f} % of the house's use met")
        return f"{_marked('Solar', self._partial, self._estimated)}: {', '.join(words)}."

    def _standby(self) -> Iterator[str]:
        if self._house.muddled:
            return
        quiet = [line for line in self._fine if self._is_quiet(line)]
        if sum(line.end - line.start for line in quiet) < _LEAST_QUIET_S:
            yield "The standby needs 3 hours with no sun, kept by the hour or finer."
            return
        watts = max(0, min(_watts(self._house.balance([line]).used, line) for line in quiet))
        year = _kwh(watts * 8760)
        if self._bill:
            tariff = self._bill.tariff
            year += f" or {tariff.money(watts * 8.76 * tariff.mean_import_price)}"
        yield f"Always on: {watts:,.0f} W, which is {year} a year."

    def _is_quiet(self, line: Line) -> bool:
        """With no sun, since a small difference of large flows is not exact."""
        if line.estimated or abs(line.seconds - (line.end - line.start)) > JITTER_S:
            return False
        if any(each not in line.energy or line.missing_s.get(each) for each in self._house.sources):
            return False
        balance = self._house.balance([line])
        dark = not self._balance.doubt or datetime.fromtimestamp(line.start).hour < _NIGHT_ENDS
        return dark and _watts(balance.generated + balance.exported, line) <= IDLE_W

    def _peak(self) -> Iterator[str]:
        # Rows that a step back of the clock has added together are no span's own.
        single = (line for line in self._fine if line.seconds <= line.end - line.start + JITTER_S)
        known = [line for line in single if TOTAL in line.energy]
        if not known:
            yield "The peak needs a whole quarter hour, kept by the hour or finer."
            return
        peak = max(known, key=lambda line: _watts(line.wh(TOTAL).imported, line))
        hours = [line for line in known if line.end - line.start == _HOUR_S]
        partial = any(line.lacks(TOTAL, self._sheet.now) for line in self._fine)
        watts = _watts(peak.wh(TOTAL).imported, peak)
        label = "Highest hour" if peak in hours else "Highest quarter hour"
        label = _marked(label, partial, peak.estimated)
        yield f"{label}: {watts:,.0f} W, from {_when(peak.start)}."
        if self._sheet.lines[0].start + _HOUR_S < (first := self._fine[0].start):
            yield f"The standby and the peak are those since {_when(first)}."
        if hours:
            yield f"Up to {_when(hours[-1].end)} only hours are kept: a quarter may be higher."


def _finest(sheet: Sheet, source: Source) -> Iterator[Span]:
    """The whole hours of a period's last month, and quarters since those are kept."""
    end, quarters = min(sheet.lines[-1].end, sheet.now), source.kept_since(_SLOT_S)
    earliest = (end - _MOST_FINE_S) // _DAY_S * _DAY_S
    first = max(sheet.lines[0].start, min(end, source.kept_since(_HOUR_S)), earliest)

    def size(start: float) -> int:
        return _HOUR_S if start < quarters else _QUARTER_S

    start = math.ceil(first / size(first)) * size(first)
    while (until := start + size(start)) <= end:
        yield start, until
        start = until


def _watts(wh: int, line: Line) -> float:
    return wh * _HOUR_S / (line.end - line.start)


def _kwh(wh: float) -> str:
    return f"{wh / 1000:,.2f} kWh"


def _when(time: int) -> str:
    return f"{datetime.fromtimestamp(time):%Y-%m-%d %H:%M}"


def _marked(label: str, partial: bool, estimated: bool) -> str:
    marks = ", ".join(["partial"] * partial + ["estimated"] * estimated)
    return f"{label} ({marks})" if marks else label
