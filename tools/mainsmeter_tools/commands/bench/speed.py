"""Speed and memory, on the emulated Pico or a real board."""

import json
import math
import random
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol, cast

from rich.table import Table

from mainsmeter_tools.display.tables import table
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation import adc
from mainsmeter_tools.simulation.house import BIAS_V

ARITHMETIC = "CPU cycles"
COSTS = ("CPU", "heap KiB", "KiB/s", "lost")
_NOISE_STEPS = 3
_WATTS = 2300  # on the emulated pins
_SETUPS: dict[str, dict[str, Any]] = {
    "timer": {"sampler": "timer"},
    "DMA": {"sampler": "dma"},
    "DMA, 500 kS/s": {"sampler": "dma", "adc_rate_hz": 500_000},
}
_FOR_SCALING: dict[str, dict[str, Any]] = {
    "timer, 2 kHz": {"sampler": "timer", "rate_hz": 2000},
    "timer, 8 kHz": {"sampler": "timer", "rate_hz": 8000},
    "timer, 2 currents": {"sampler": "timer", "currents": [{"pin": 27}, {"pin": 28}]},
    "DMA, 288 kS/s": {"sampler": "dma", "adc_rate_hz": 288_000},
    "DMA, 2 currents": {"sampler": "dma", "currents": [{"pin": 27}, {"pin": 28}]},
}


class Board(Protocol):
    def run(self, code: str, /) -> str: ...

    def soft_reset(self) -> None: ...


def ask(board: Board, expression: str) -> Any:
    return json.loads(board.run(f"print(__import__('json').dumps({expression}))"))


def _load_script(board: Board, name: str) -> None:
    board.soft_reset()
    board.run((build.ON_BOARD / name).read_text())


def arithmetic(board: Board) -> Table:
    _load_script(board, "timing.py")
    baseline, kernel = ask(board, "baseline()"), ask(board, "kernel()")
    made = table(ARITHMETIC, "per sample", "times faster")
    made.add_row("EmonLib's floats, per V/I pair", f"{baseline:,.0f}", "1")
    made.add_row("kernel, per V/I pair", f"{kernel:.0f}", f"{baseline / kernel:.0f}")
    whole = ask(board, "whole_way()")
    made.add_row(
        "sampler's buffer to batch, per V/I pair", f"{whole:.0f}", f"{baseline / whole:.0f}"
    )
    further = ask(board, "further_current()")
    for name, cycles in further.items():
        made.add_row(
            f"one more current: {name}", f"{cycles:,.0f}", f"{further['floats'] / cycles:.0f}"
        )
    for name, cycles in ask(board, "each_filter()").items():
        made.add_row(name, f"{cycles:.0f}", "")
    return made


def setups(samplers: tuple[str, ...], scaling: bool) -> dict[str, dict[str, Any]]:
    chosen = _SETUPS | _FOR_SCALING if scaling else _SETUPS
    return {name: setup for name, setup in chosen.items() if setup["sampler"] in samplers}


def load(
    board: Board, setup: dict[str, Any], seconds: float, unload: Callable[[bool], None] | None
) -> list[str]:
    """A row's cells. `unload`, on the emulator, swaps the current for noise and back."""
    if "currents" in setup:
        setup = setup | {"voltages": [{"pin": 26}]}
    start(board, setup)
    result = measure(board, seconds)
    cells = cost_cells(result)
    if unload:
        unload(True)
        cells += [f"{result['watts'][0] / _WATTS - 1:+.2%}", f"{ask(board, 'load.floor_a()'):.3f}"]
        unload(False)
    board.run("load.close()")
    return cells


def start(board: Board, config: dict[str, Any]) -> None:
    """Afterwards, the board's `load` is a `Load`."""
    _load_script(board, "load.py")
    board.run(f"load = Load({config!r})")


def measure(board: Board, seconds: float) -> Any:
    return ask(board, f"load.measure({round(seconds * 1000)})")


def cost_cells(result: dict[str, Any]) -> list[str]:
    return [
        f"{result['cpu_share']:.1%}",
        f"{result['heap_bytes'] / 1024:.1f}",
        f"{result['allocated_bytes_s'] / 1024:.0f}",
        f"{result['lost_samples']} {result['problem']}".strip(),
    ]


def load_table(emulated: bool) -> Table:
    more = ("power error", "floor A") if emulated else ()
    return table("Whole meter", *COSTS, *more)


def as_board(pico: Any) -> Board:
    pico.patience_s = math.inf  # an emulated minute takes an hour
    return cast(Board, SimpleNamespace(run=pico.exec, soft_reset=pico.soft_reset))


def emulated_pico(image: Path) -> tuple[Board, Callable[[bool], None]]:
    from mainsmeter_tools.emulators.pico import Pico
    from mainsmeter_tools.emulators.server import MAINS, converter

    noise = random.Random(0)
    idle = MAINS | {27: lambda seconds: noise.gauss(BIAS_V, _NOISE_STEPS * adc.STEP_V)}
    pico = Pico(image, build.library("pico"), converter())
    return as_board(pico), lambda unloaded: setattr(
        pico, "convert", converter(idle if unloaded else MAINS)
    )
