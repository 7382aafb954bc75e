"""`watch --csv`: a row for each circuit of each cycle."""

import contextlib
import csv
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from mainsmeter_tools.display.terminal import printable, warn
from mainsmeter_tools.errors import UserError

from .update import FIGURES, Reading, count_cycles, flags_of, shown

_HEADINGS = ("utc", "cycle", "start_us", "duration_s", "hz", "flags", "channel", *FIGURES)


class Log:
    def __init__(self, path: Path) -> None:
        self._path = path.absolute()  # the demo's fake board changes the current folder
        self._empty, self._merged = True, False
        try:
            # Without the byte-order mark, Excel takes the names for another encoding.
            self._file = path.open("x", encoding="utf-8-sig", newline="")
        except FileExistsError:
            raise UserError(f"{path} exists already; move it, or give --csv another name") from None
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}; give --csv another path") from None
        self._writer = csv.writer(self._file)
        self._writer.writerow(_HEADINGS)

    def add(self, readings: Sequence[Reading]) -> None:
        now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3]
        try:
            for reading in readings:
                self._empty = False
                self._merged |= count_cycles(reading) > 1 and not reading["flags"]
                self._writer.writerows([now, *row] for row in _rows(reading))
            self._file.flush()
        except OSError as error:
            raise UserError(
                f"cannot write to {self._path} ({error.strerror}); make room, or log elsewhere"
            ) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):  # `add` has reported it
            self._file.close()
        if self._empty:  # or it would stand in the way of the next try
            self._path.unlink(missing_ok=True)
        if self._merged:
            warn("The board could not send every cycle, so some rows are the mean of several.")


def _rows(reading: Reading) -> Iterator[list[object]]:
    timing = [reading["cycle"], reading["start_us"]]
    timing += [shown(reading[key], ".7g", "") for key in ("duration_s", "hz")]
    for circuit in reading["channels"] + reading["sums"]:
        figures = (shown(circuit[key], ".7g", "") if key in circuit else "" for key in FIGURES)
        yield [*timing, " ".join(flags_of(reading, circuit)), _as_text(circuit["name"]), *figures]


def _as_text(name: str) -> str:
    """A spreadsheet takes `=1+1` for a formula and `1/2` for a date, unless they follow a quote."""
    name = printable(name)
    return name if name[0].isalpha() else "'" + name
