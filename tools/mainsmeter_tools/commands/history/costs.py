"""What each step of the history cost."""

from collections.abc import Callable
from typing import NamedTuple

from .fetch import Source
from .sheet import TOTAL, Cost, Line, Sheet
from .tariff import Piece, Tariff

_HOUR_S = 3600


class Priced(NamedTuple):
    piece: Piece
    line: Line  # what was measured in it


class Bill:
    """It asks the meter again for each step in which the prices change."""

    def __init__(self, sheet: Sheet, source: Source, tariff: Tariff) -> None:
        self.tariff = tariff
        since = source.kept_since(_HOUR_S)
        cut = [tariff.pieces(at.start, at.end, since) if at.energy else [] for at in sheet.lines]
        spans = [(piece.start, piece.end) for pieces in cut if pieces[1:] for piece in pieces]
        parts = iter(source.lines(spans, "Pricing"))
        self._steps = [
            [Priced(piece, next(parts) if pieces[1:] else line) for piece in pieces]
            for line, pieces in zip(sheet.lines, cut, strict=True)
        ]
        self.costs = [
            Cost(self._amount(line, step), _is_estimated(step), line.lacks(TOTAL, sheet.now))
            for line, step in zip(sheet.lines, self._steps, strict=True)
        ]

    def bought(self, wh: Callable[[Line], float]) -> float:
        """The price of some energy, if all of it was imported at its time."""
        return sum(wh(line) * piece.buy for step in self._steps for piece, line in step) / 1000

    def _amount(self, line: Line, step: list[Priced]) -> float | None:
        """The daily charge too is only that of the time that was measured."""
        if TOTAL not in line.energy:
            return None
        flows = ((piece, part.wh(TOTAL)) for piece, part in step)
        energy = sum(wh.imported * piece.buy - wh.exported * piece.sell for piece, wh in flows)
        measured = min(1, line.seconds / (line.end - line.start))
        return energy / 1000 + measured * self.tariff.daily_charge(line.start, line.end)


def _is_estimated(step: list[Priced]) -> bool:
    return any(line.energy and (piece.blended or line.estimated) for piece, line in step)
