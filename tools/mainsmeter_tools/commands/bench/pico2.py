"""The meter on an emulated Pico 2. That emulator's cycles are rough, so there is no CPU share."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mainsmeter._service import CONFIG_FILE, check_config
from mainsmeter_tools.emulators.pico2 import Pico2, board_of
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation.circuits import HOUSE, Circuit, house_config, signals_for

from .converters import MCP_NOISE_STEPS, SETUPS

COLUMNS = ("Hz", "worst error", "lost", "free KiB")
_FIRST_AVERAGE_S = 1.2


class Row(NamedTuple):
    config: dict[str, Any]
    circuits: Sequence[Circuit]


_PINS = {
    "voltages": [{"pin": 26, "cal": 270}],
    "currents": [{"pin": 27, "cal": 60.6}, {"pin": 28, "cal": 60.6}],
}
_TWO = (Circuit("i1", 10), Circuit("i2", 5, 30))
_FIFTEEN = SETUPS["two MCP3208, 15 currents"]
_EVERYTHING = {
    "history": {},
    "wifi": {"ssid": "home"},
    "mqtt": {"host": "broker"},
    "web": {},
    "modbus": {},
    "divert": {"loads": [{"name": "tank", "pin": 15, "watts": 3000}]},
}
TIMER = Row(_PINS | {"sampler": "timer"}, _TWO)
DMA = Row(_PINS | {"sampler": "dma"}, _TWO)
MCP3208S = Row(_FIFTEEN.config, _FIFTEEN.circuits)
WHOLE_HOUSE = Row(house_config("mcp3208") | _EVERYTHING, HOUSE)
ROWS = {
    "timer, 2 currents": TIMER,
    "DMA, 2 currents": DMA,
    "two MCP3208, 15 currents": MCP3208S,
    "whole house, with no radio": WHOLE_HOUSE,
}


def wire(pico: Pico2, row: Row) -> None:
    settings = check_config(row.config, pico.board, True)
    if settings["adc"]:
        pico.add_mcp3208s(settings["adc"], MCP_NOISE_STEPS)
    pico.wire(signals_for(settings, row.circuits))


@contextlib.contextmanager
def boot(image: Path, row: Row) -> Iterator[Pico2]:
    """A board with the files that `deploy` would leave, whose main.py is about to run."""
    own = {"main.py": build.main_py(), CONFIG_FILE: json.dumps(row.config).encode()}
    with Pico2(image, build.library(board_of(image)) | own) as pico:
        wire(pico, row)
        yield pico


def ask(pico: Pico2, expression: str) -> Any:
    """The firmware may complain of its missing radio meanwhile."""
    printed = pico.exec(f"print(__import__('json').dumps({expression}))")
    return json.loads(re.sub(r"\[CYW43\].*\n", "", printed))


def free_bytes(pico: Pico2) -> int:
    pico.exec("import gc")
    return int(ask(pico, "(gc.collect(), gc.mem_free())[1]"))


def load(row: Row, image: Path, seconds: float) -> list[str]:
    """The `COLUMNS`. The error is that of the worst circuit in the worst second."""
    with boot(image, row) as pico:
        pico.expect(b">>> ")
        pico.run(_FIRST_AVERAGE_S)
        if "wifi" in row.config:  # each try to start the radio holds the meter up
            return ["", "", "", f"{free_bytes(pico) / 1024:.0f}"]
        errors = []
        for _ in range(max(1, round(seconds))):
            pico.run(1)
            watts = ask(pico, "[each.watts for each in meter.average().channels]")
            errors += [w / c.watts - 1 for w, c in zip(watts, row.circuits, strict=True)]
        status = ask(pico, "meter.status()")
        return [
            f"{status['rate_hz']:,.0f}",
            f"{max(errors, key=abs):+.3%}",
            str(status["lost_samples"]),
            f"{free_bytes(pico) / 1024:.0f}",
        ]
