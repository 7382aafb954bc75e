from pathlib import Path
from typing import Annotated

from typer import Option

from .options import PortOrAddress


def watch(
    port: PortOrAddress = "auto",
    demo: Annotated[bool, Option("--demo", help="Watch a simulated house.")] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Log every cycle.")] = None,
    seconds: Annotated[float | None, Option(metavar="N", help="End after this long.")] = None,
) -> None:
    """Show a running board's readings live, until Ctrl-C. The meter is not restarted."""
    from mainsmeter_tools.commands.watch.command import watch

    watch(port, demo, csv, seconds)
