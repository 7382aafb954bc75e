from pathlib import Path
from typing import Annotated

from typer import Option

from mainsmeter_tools.errors import UserError

from .options import Config, Port


def deploy(
    port: Port = "auto",
    config: Config = None,
    board: Annotated[str | None, Option(help="A profile's name, to save in the config.")] = None,
    drive: Annotated[Path | None, Option(help="A CircuitPython board's drive.")] = None,
    debug: Annotated[
        bool, Option("--debug", help="Give tracebacks line numbers, for about 5 KiB of memory.")
    ] = False,
    replace_calibration: Annotated[
        bool, Option("--replace-calibration", help="Take the config's values over calibrate's.")
    ] = False,
) -> None:
    """Put the meter on a board and start it. The board's totals and config are kept."""
    from mainsmeter_tools.commands.deploy import deploy, deploy_to_drive

    if drive is None:
        deploy(port, config, board, debug, replace_calibration)
    elif port == "auto":
        deploy_to_drive(drive, config, board, replace_calibration)
    else:
        raise UserError("give --port for MicroPython or --drive for CircuitPython, not both")
