from enum import StrEnum
from typing import Annotated

from typer import Option

from mainsmeter_tools.emulators.firmware import DEFAULT
from mainsmeter_tools.errors import UserError

from .options import Firmware


class Part(StrEnum):
    accuracy = "accuracy"
    speed = "speed"
    scaling = "scaling"
    converters = "converters"
    range = "range"
    pico_w = "pico_w"
    pico2 = "pico2"
    esp32 = "esp32"
    day = "day"
    wear = "wear"
    divert = "divert"


def bench(
    only: Annotated[
        Part | None, Option(help="One part; else accuracy, speed and converters.")
    ] = None,
    row: Annotated[
        str, Option(help="Only the rows whose names hold this text.", show_default=False)
    ] = "",
    port: Annotated[str | None, Option(help="Time this board, not the emulated Pico.")] = None,
    firmware: Firmware = DEFAULT,
    seconds: Annotated[float, Option(min=0.1, max=60, help="For each CPU share.")] = 1,
) -> None:
    """Measure accuracy on simulated samples, and speed and memory on a board or the emulator."""
    from mainsmeter_tools.commands.bench.command import Run, bench
    from mainsmeter_tools.commands.deploy import deploy

    if port and only in (Part.converters, Part.pico_w, Part.pico2, Part.esp32, Part.divert):
        raise UserError(f"--only {only} runs on an emulator alone; leave out --port")
    usual: list[str] = [Part.speed] if port else [Part.accuracy, Part.speed, Part.converters]
    bench([only] if only else usual, Run(row, port, firmware, seconds, deploy))
