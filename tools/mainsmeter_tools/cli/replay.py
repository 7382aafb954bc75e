from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .. import config_file
from ..emulator.firmware import DEFAULT
from ..errors import UserError
from ..terminal import printable, progress, warn
from .options import Config, Firmware

if TYPE_CHECKING:
    from ..replay.job import Job
    from ..replay.runtimes import Results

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
    from ..recordings import open_recording
    from ..replay import report
    from ..replay.job import make_job
    from ..replay.summary import Summary

    if publish and (json or totals or on != Runtime.cpython):
        raise UserError(
            "--publish prints serial lines from cpython; drop --json, --totals and --on"
        )
    settings = config_file.read(config) if config else {}
    with progress("Reading") as advance:
        recording = open_recording(
            *files, rate_hz=rate, voltage=voltage or (), current=current or (),
            voltage_scale=voltage_scale, current_scale=current_scale, encoding=encoding,
            progress=advance,
        )  # fmt: skip
    for note in recording.notes:
        warn(printable(note))
    job = make_job(recording, settings, config or "the recording", publish)
    results = _run(job, on, firmware, publish)

    summary = Summary(voltage_only=not recording.currents)
    takers: list[Any] = []
    if not json:
        takers.append(summary.add)
    elif not totals:
        takers.append(lambda reading: print(report.as_json(reading)))
    if plot:
        from ..pictures.replay import ReplayPlot

        picture = ReplayPlot(job, plot, title=", ".join(file.name for file in files))
        takers.append(picture.add)

    outcome = report.follow(job, results, *takers)
    if plot:
        picture.save()
    if json and totals:
        print(report.as_json(outcome))
    elif not json and not publish:
        summary.show(outcome, means=not totals)


def _run(job: "Job", on: Runtime, firmware: str, publish: bool) -> "Results":
    from ..replay import runtimes

    if publish:
        from ..replay.publish import publishing

        return publishing(job)
    if on == Runtime.pico:
        return runtimes.on_pico(job, firmware)
    return runtimes.on_cpython(job) if on == Runtime.cpython else runtimes.on_micropython(job)
