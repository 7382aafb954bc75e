from datetime import datetime
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import UserError
from ..history.calendar import Step, edges, label
from ..terminal import err, out, warn
from .options import PortOrAddress


def history(
    port: PortOrAddress = "auto",
    step: Annotated[Step, Option(help="The length of each line.")] = Step.hour,
    start: Annotated[
        str | None, Option(help="A local date or time, or how long ago: 36h, 7d.")
    ] = None,
    end: Annotated[str | None, Option(help="Likewise; else now.")] = None,
    csv: Annotated[Path | None, Option(help="Write a new CSV file, not a table.")] = None,
    plot: Annotated[Path | None, Option(help="Draw a .png, .svg or .pdf, not a table.")] = None,
) -> None:
    """Show the energy that the board has kept. By cable, this also tells the board the time."""
    from ..history import text
    from ..history.costs import Bill
    from ..history.fetch import reach
    from ..history.house import MUDDLED
    from ..history.sheet import arrange
    from ..history.summary import Summary
    from ..pictures import canvas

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
        from ..history.picture import draw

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
    from ..pictures import canvas

    if csv:
        if csv.exists():
            raise UserError(f"{csv} exists already; move it, or give --csv another name")
        canvas.check_writable(csv)
    if plot:
        canvas.check_path(plot)
