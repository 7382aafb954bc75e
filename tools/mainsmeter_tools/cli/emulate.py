import contextlib
import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mainsmeter._service import CONFIG_FILE

from .. import build, config_file
from ..emulator.firmware import DEFAULT, find
from ..errors import UserError
from ..simulation import circuits
from .options import Firmware

if TYPE_CHECKING:
    from ..emulator.pico import Pico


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
    from ..emulator import server
    from ..emulator.pico import Pico

    if adc and config:
        raise UserError("--config names its own converter; leave out --adc")
    given: Any = config_file.read(config) if config else adc and circuits.house_config(adc.value)
    settings = config_file.check(given, config, "pico") if adc or config else None
    image = find(firmware)
    with server.listen(port) as listener, contextlib.suppress(KeyboardInterrupt):
        if settings is None:
            pico, about, then = Pico(image, convert=server.converter()), server.ABOUT, "deploy"
        else:
            pico, about, then = _metering(image, given, settings), _about(settings), "watch"
        address = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        print(f"An emulated Pico is at {address} until Ctrl-C.\n{about}")
        print(f"Next: mainsmeter {then} --port {address}", flush=True)
        server.serve(pico, listener)


def _metering(image: Path, given: dict[str, Any], settings: Any) -> "Pico":
    """A Pico on which the meter is installed and running, with the house on its inputs."""
    from ..emulator import converters, server
    from ..emulator.pico import Pico

    if b"CircuitPython" in image.read_bytes():
        raise UserError("--adc and --config need MicroPython; give --firmware 1.25 or 1.27")
    print("Starting the meter; this takes about half a minute.", flush=True)
    files = {"main.py": build.main_py(), CONFIG_FILE: json.dumps(given).encode()}
    signals = circuits.signals_for(settings)
    pico = Pico(image, build.library("pico") | files, server.converter(signals))
    if settings["adc"]:
        converters.wire(pico.mcu, settings["adc"], signals)
    # A client's Ctrl-C would stop main.py half way.
    print(pico.expect(b"MicroPython v").decode(errors="replace"), end="")
    return pico


def _about(settings: Any) -> str:
    loads = (
        f"{name!r} {circuit.watts * current['voltage_ratio']:,.0f} W"
        for name, current, circuit in zip(
            settings.names, settings["currents"], circuits.HOUSE, strict=False
        )
    )
    return (
        f"Its meter is running, on {circuits.VOLTS} V at 50 Hz: {', '.join(loads)}.\n"
        "An emulated second takes about a minute."
    )
