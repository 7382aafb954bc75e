from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Port


def scope(
    file: Annotated[Path | None, Argument(help="Save the samples as a recording.")] = None,
    port: Port = "auto",
    plot: Annotated[Path | None, Option(metavar="PNG", help="Draw the samples.")] = None,
    seconds: Annotated[float, Option(metavar="N", help="How long to capture.")] = 0.2,
) -> None:
    """Capture a running board's raw samples, and check its wiring. The meter goes on."""
    from mainsmeter_tools.commands.scope.command import scope

    scope(port, seconds, file, plot)
