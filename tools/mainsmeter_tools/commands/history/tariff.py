"""The prices at any time, by this computer's clock. The page's tariff.js does the same."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from statistics import fmean

from mainsmeter_tools.display.terminal import printable

_DAY_MIN = 1440
_WEEK_MIN = 7 * _DAY_MIN


@dataclass
class Piece:
    """A span of time with the prices of a kWh. If `blended`, they are the means of several."""

    start: int
    end: int
    buy: float
    sell: float
    blended: bool = False


class Tariff:
    def __init__(self, text: str) -> None:
        """From the JSON that the meter keeps: see `_config.inputs.tariff`."""
        currency, buy, sell, self._daily, periods = json.loads(text)
        self.currency = printable(currency)
        self._week = [(buy, sell)] * _WEEK_MIN  # by the minute, from Monday's midnight
        for first, minutes, days, buy, sell in periods:
            for day in days:
                for minute in range(first, first + minutes):
                    self._week[(day * _DAY_MIN + minute) % _WEEK_MIN] = buy, sell
        # How long a price is sure to last. Clocks change on a quarter hour too.
        times = [minutes for period in periods for minutes in period[:2]]
        self._grain_s = 60 * next(g for g in (15, 5, 1) if not any(time % g for time in times))

    @property
    def mean_import_price(self) -> float:
        return fmean(buy for buy, _ in self._week)

    def pieces(self, start: int, end: int, hourly_since: float) -> list[Piece]:
        """A span, cut wherever its prices change.

        Before `hourly_since` the meter has only whole days, so cutting would tell nothing.
        """
        pieces: list[Piece] = []
        while start < end:
            until = min(end, start - start % self._grain_s + self._grain_s)
            local = datetime.fromtimestamp(start)
            buy, sell = self._week[local.weekday() * _DAY_MIN + 60 * local.hour + local.minute]
            last = pieces[-1] if pieces else None
            if last and not last.blended and (last.buy, last.sell) == (buy, sell):
                last.end = until
            elif last and until <= hourly_since:
                weight = (until - start) / (until - last.start)
                last.buy += weight * (buy - last.buy)
                last.sell += weight * (sell - last.sell)
                last.end, last.blended = until, True
            else:
                pieces.append(Piece(start, until, buy, sell))
            start = until
        return pieces

    def daily_charge(self, start: int, end: int) -> float:
        """For whole days, or a part of one. A day of 23 hours has one charge too."""
        midnight = datetime.fromtimestamp(start).replace(hour=0, minute=0, second=0, fold=0)
        first, last = midnight.timestamp(), (midnight + timedelta(days=1)).timestamp()
        days = round((end - start) / 86_400) if end > last else (end - start) / (last - first)
        return float(self._daily * days)

    def money(self, amount: float) -> str:
        """A sign goes before the figure, and letters after it."""
        figure = f"{amount:z,.2f}"
        if self.currency[-1:].isalpha():
            return f"{figure} {self.currency}"
        return "-" * (figure[0] == "-") + self.currency + figure.lstrip("-")
