from pathlib import Path
from typing import Annotated

from typer import Option

from mainsmeter_tools.commands.history.calendar import Step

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
    from mainsmeter_tools.commands.history.command import history

    history(port, step, start, end, csv, plot)
