"""Checks a config as a deploy would, and says what it will measure."""

from pathlib import Path
from typing import Any

from rich.text import Text

from mainsmeter._service import Settings
from mainsmeter_boards import NAMES
from mainsmeter_tools.configs import certificate, config_file
from mainsmeter_tools.configs.doubts import about_total
from mainsmeter_tools.display.tables import show, table
from mainsmeter_tools.display.terminal import out, printable, warn
from mainsmeter_tools.errors import UserError

from . import memory

_SWINGS_V = {"mcp": 1.64, "ads": 1.199}  # the largest peak that a converter's input takes
_LIKELIEST = ("pico", "pico_w", "esp32", "esp32s3", "esp32c3", "rp2350b", "rp2350b_w")


def check(path: Path, board: str | None) -> None:
    if board is not None and board not in NAMES:
        raise UserError(f"--board: no profile is named {board}; use one of {', '.join(NAMES)}")
    if not path.is_file():
        raise UserError(f"{path} is no file; give the path of a config")
    config = config_file.read(path)
    settings = _settings(config, path, board)
    certificate.to_copy(settings, path, lambda _: None)
    named = board or "board" in config
    guess = "" if named else " It names no board; give --board for another."
    out.print(f"{printable(str(path))} is sound for {settings['board']}.{guess}", soft_wrap=True)
    show(_inputs(settings))
    for circuit in [settings.total, *settings.sums]:
        out.print(
            printable(f"{circuit.name} = {_formula(circuit, settings.names)}"), soft_wrap=True
        )
    for load in settings["divert"]["loads"] if settings["divert"] else ():
        words = f"{load['name']}, {load['watts']:g} W, takes the surplus through GPIO{load['pin']}"
        out.print(printable(words), soft_wrap=True)
    verdict, fits = memory.verdict(settings)
    out.print(verdict, soft_wrap=True)
    warnings = [about_total(settings), settings.problem]
    if not fits:
        warnings.append("memory may run short; turn off web, mqtt or history, or use a Pico 2 W")
    for warning in filter(None, warnings):
        warn("Warning: " + warning)


def _settings(config: Any, path: Path, board: str | None) -> Settings:
    """For the board that is named, or else for the first that the config suits."""
    if board and isinstance(config, dict):
        config = config | {"board": board}
    if not isinstance(config, dict) or "board" in config:
        return config_file.check(config, path)
    faults = {}
    for name in _LIKELIEST:
        try:
            return config_file.check(config, path, name)
        except UserError as error:
            faults[name] = error
    raise faults["pico_w" if {"wifi", "mqtt", "web", "modbus"} & set(config) else "pico"]


def _inputs(settings: Settings) -> Any:
    adc = settings["adc"]
    low_mv, high_mv = settings.profile["usable_mv"]
    swing_v = _SWINGS_V[adc["chip"][:3]] if adc else (high_mv - low_mv) / 2000
    made = table("Input", f"{adc['chip']} input" if adc else "pin", "full scale", "voltage")

    def add(name: str, entry: dict[str, Any], unit: str, voltage: str) -> None:
        place = f"{entry['pin']}" if adc else f"GPIO{entry['pin']}"
        rms = entry["cal"] * swing_v / 2**0.5
        made.add_row(Text(printable(name)), place, f"{rms:,.1f} {unit}", voltage)

    for k, entry in enumerate(settings["voltages"]):
        add(f"voltages[{k}]", entry, "V", "")
    for entry in settings["currents"]:
        add(entry["name"], entry, "A", _voltage_of(entry, settings))
    return made


def _voltage_of(current: dict[str, Any], settings: Settings) -> str:
    if not settings["voltages"]:
        return f"{settings['assumed_volts']:g} V assumed" if settings["assumed_volts"] else "none"
    lag_deg, ratio = current["voltage_lag_deg"], current["voltage_ratio"]
    words: str = f"[{current['voltage']}]" + f" × {ratio:g}" * (ratio != 1)
    return words + f", {lag_deg:g}° later" * bool(lag_deg) + ", reversed" * bool(current["reverse"])


def _formula(circuit: Any, names: list[str]) -> str:
    """In currents, whatever sums it names."""
    terms = []
    for name in names:
        if weight := circuit.of([each == name for each in names]):
            times = f"{abs(weight)} × " * (abs(weight) > 1)
            terms.append(f"{'+' if weight > 0 else '-'} {times}{name}")
    return " ".join(terms).removeprefix("+ ") or "0"
