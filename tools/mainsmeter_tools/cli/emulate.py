from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from mainsmeter_tools.emulators.firmware import DEFAULT
from mainsmeter_tools.errors import UserError

from .options import Firmware


class Chip(StrEnum):
    mcp3008 = "mcp3008"
    mcp3208 = "mcp3208"
    ads131m04 = "ads131m04"
    ads131m08 = "ads131m08"


def emulate(
    port: Annotated[int, Option(min=0, max=65535, help="The TCP port; 0 picks a free one.")] = 2040,
    firmware: Firmware = DEFAULT,
    adc: Annotated[
        Chip | None, Option(help="Meter a whole house through this converter.", show_default=False)
    ] = None,
    config: Annotated[
        Path | None, Option(help="Meter that house with your own config.", show_default=False)
    ] = None,
) -> None:
    """Run an emulated Pico with mains on its pins, for mpremote to connect to."""
    from mainsmeter_tools.commands.emulate import emulate

    if adc and config:
        raise UserError("--config names its own converter; leave out --adc")
    emulate(port, firmware, adc and adc.value, config)
