"""Fetches a period, prices it, and shows it as a table, a CSV file or a picture."""

from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path

from mainsmeter_tools.display import canvas
from mainsmeter_tools.display.terminal import err, out, warn
from mainsmeter_tools.errors import UserError

from . import text
from .calendar import Step, edges, label
from .costs import Bill
from .fetch import reach
from .house import MUDDLED
from .sheet import arrange
from .summary import Summary


def history(
    port: str, step: Step, start: str | None, end: str | None, csv: Path | None, plot: Path | None
) -> None:
    now = datetime.now()
    times = edges(start, end, step, now)
    _check_paths(csv, plot)
    with reach(port) as source:
        sheet = arrange(source.lines(list(pairwise(times))), step, int(now.timestamp()))
        if not sheet.lines:
            span = f"from {label(times[0], step)} to {label(times[-1], step)}"
            raise UserError(f"the board has no history {span}; give another --start")
        sheet.words = {circuit: source.house.words(circuit) for circuit in sheet.circuits}
        bill = Bill(sheet, source, source.tariff) if source.tariff else None
        sheet.costs, sheet.currency = (bill.costs, bill.tariff.currency) if bill else ([], "")
        summed = not (csv or plot) and (bill or source.house.has_kinds)
        summary = Summary(sheet, source, bill) if summed else None

    if csv:
        text.write_csv(sheet, csv)
        err.print(f"Wrote {csv}.")
    if plot:
        from .picture import draw

        canvas.save(partial(draw, sheet), plot)
        err.print(f"Wrote {plot}.")
    if not (csv or plot):
        out.print(*text.tables(sheet, out.width))
    if summary:
        summary.print()
    elif bill and source.house.muddled:
        warn(MUDDLED)
    for remark in text.remarks(sheet, in_table=not (csv or plot)):
        err.print(remark)


def _check_paths(csv: Path | None, plot: Path | None) -> None:
    """Before the wait for the meter."""
    if csv:
        if csv.exists():
            raise UserError(f"{csv} exists already; move it, or give --csv another name")
        canvas.check_writable(csv)
    if plot:
        canvas.check_path(plot)
