from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import UserError
from ..history.calendar import Step, edges, label
from ..terminal import err, out
from .options import Port


def history(
    port: Port = "auto",
    step: Annotated[Step, Option(help="The length of each line.")] = Step.hour,
    start: Annotated[
        str | None, Option(help="A local date or time, or how long ago: 36h, 7d.")
    ] = None,
    end: Annotated[str | None, Option(help="Likewise; else now.")] = None,
    csv: Annotated[Path | None, Option(help="Write a new CSV file, not a table.")] = None,
    plot: Annotated[Path | None, Option(help="Draw a .png, .svg or .pdf, not a table.")] = None,
) -> None:
    """Show the energy that the board has kept. This also tells the board the time."""
    from ..history import text
    from ..history.fetch import fetch
    from ..history.sheet import arrange
    from ..link import connect
    from ..pictures import canvas

    times = edges(start, end, step, datetime.now())
    if csv:
        if csv.exists():
            raise UserError(f"{csv} exists already; move it, or give --csv another name")
        canvas.check_writable(csv)
    if plot:
        canvas.check_path(plot)
    with connect(port) as link:
        rows = fetch(link, times)
    if not rows:
        span = f"from {label(times[0], step)} to {label(times[-1], step)}"
        raise UserError(f"the board has no history {span}; give another --start")

    sheet = arrange(rows, times, step)
    if csv:
        text.write_csv(sheet, csv)
        err.print(f"Wrote {csv}.")
    if plot:
        from ..history.picture import draw

        canvas.save(partial(draw, sheet), plot)
        err.print(f"Wrote {plot}.")
    if not (csv or plot):
        out.print(*text.tables(sheet, out.width))
    if not (csv or plot) and any(line.missing_s for line in sheet.lines):
        err.print(f"Some figures ({text.PARTIAL}) lack the time in which a sensor had failed.")
    if any(line.estimated for line in sheet.lines):
        err.print(
            "Some steps (~) are estimated: shared out of longer ones, or with a guessed date."
        )
