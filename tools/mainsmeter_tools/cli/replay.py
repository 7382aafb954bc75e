from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mainsmeter_tools.emulators.firmware import DEFAULT
from mainsmeter_tools.errors import UserError

from .options import Config, Firmware

_FILES = "CSV, COMTRADE or WAV. Several files are the channels of one capture."
_COLUMN = "column: a name, or a number from 1. May be repeated."


class Runtime(StrEnum):
    cpython = "cpython"
    micropython = "micropython"
    pico = "pico"


def replay(
    files: Annotated[list[Path], Argument(metavar="FILE...", help=_FILES, show_default=False)],
    json: Annotated[bool, Option("--json", help="Print one reading a line.")] = False,
    totals: Annotated[bool, Option("--totals", help="Print only energy and events.")] = False,
    config: Config = None,
    on: Annotated[Runtime, Option(help="What runs the device code.")] = Runtime.cpython,
    firmware: Firmware = DEFAULT,
    publish: Annotated[bool, Option("--publish", help="Run the config's outputs.")] = False,
    plot: Annotated[Path | None, Option(metavar="PNG", help="Draw the results.")] = None,
    rate: Annotated[float | None, Option(metavar="HZ", help="Rows a second.")] = None,
    voltage: Annotated[list[str] | None, Option(metavar="COL", help=f"A voltage {_COLUMN}")] = None,
    current: Annotated[list[str] | None, Option(metavar="COL", help=f"A current {_COLUMN}")] = None,
    voltage_scale: Annotated[float | None, Option(help="Volts per unit in the file.")] = None,
    current_scale: Annotated[float | None, Option(help="Amps per unit in the file.")] = None,
    encoding: Annotated[str | None, Option(help="The names' code page, such as cp1251.")] = None,
) -> None:
    """Run a recording through the device code."""
    from mainsmeter_tools.commands.replay.command import prepare, replay

    if publish and (json or totals or on != Runtime.cpython):
        raise UserError(
            "--publish prints serial lines from cpython; drop --json, --totals and --on"
        )
    job = prepare(
        files, config, publish, rate_hz=rate, voltage=voltage or (), current=current or (),
        voltage_scale=voltage_scale, current_scale=current_scale, encoding=encoding,
    )  # fmt: skip
    title = ", ".join(file.name for file in files)
    replay(job, on, firmware, json=json, totals=totals, publish=publish, plot=plot, title=title)
