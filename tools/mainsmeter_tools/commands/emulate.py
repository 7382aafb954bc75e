"""`mainsmeter emulate`: an emulated Pico with mains on its pins, at a port on loopback."""

import contextlib
import json
from pathlib import Path
from typing import Any

from mainsmeter._service import CONFIG_FILE
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.emulators import converters, server
from mainsmeter_tools.emulators.firmware import find
from mainsmeter_tools.emulators.pico import Pico
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation import circuits


def emulate(port: int, firmware: str, adc: str | None, config: Path | None) -> None:
    given: Any = config_file.read(config) if config else adc and circuits.house_config(adc)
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


def _metering(image: Path, given: dict[str, Any], settings: Any) -> Pico:
    """A Pico on which the meter is installed and running, with the house on its inputs."""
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
