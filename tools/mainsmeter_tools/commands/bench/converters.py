"""External converters: their cost on the emulated Pico, and their range on the fake board."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import mainsmeter
from mainsmeter._service import check_config
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation.chips import ADS_CHANNELS, ADS_NOISE_STEPS
from mainsmeter_tools.simulation.circuits import Circuit, config_for, signals_for

from .speed import COSTS, as_board, cost_cells, measure, start

MCP_NOISE_STEPS = 0.5
RANGE_AMPS = (100, 10, 1, 0.3, 0.1, 0.05, 0.02)
RANGE_SECONDS = 10
COLUMNS = ("Hz", *COSTS, "worst error")


@dataclass(frozen=True)
class Setup:
    chip: str
    circuits: Sequence[Circuit]

    @property
    def config(self) -> dict[str, Any]:
        return config_for(self.chip, self.circuits)

    def wire(self, pico: Any) -> None:
        from mainsmeter_tools.emulators.converters import wire

        settings = check_config(self.config, "pico", True)
        wire(pico.mcu, settings["adc"], signals_for(settings, self.circuits), MCP_NOISE_STEPS)

    def worst_error(self, watts: Sequence[float]) -> float:
        pairs = zip(watts, self.circuits, strict=True)
        return max((found / circuit.watts - 1 for found, circuit in pairs), key=abs)


SETUPS = {
    # Power factors down to 0.56 show any skew that is left.
    "two MCP3208, 15 currents": Setup("mcp3208", [Circuit(f"i{k}", 10, 4 * k) for k in range(15)]),
    "ADS131M08, 7 currents": Setup(
        "ads131m08", [Circuit(f"i{k}", amps) for k, amps in enumerate(RANGE_AMPS)]
    ),
}


def load(setup: Setup, image: Path, seconds: float) -> list[str]:
    """The `COLUMNS` of a whole meter."""
    from mainsmeter_tools.emulators.pico import Pico

    pico = Pico(image, build.library("pico"))
    setup.wire(pico)
    board = as_board(pico)
    start(board, setup.config)
    result = measure(board, seconds)
    error = setup.worst_error(result["watts"])
    return [f"{result['rate_hz']:,.0f}", *cost_cells(result), f"{error:+.3%}"]


def range_errors(chip: str, seconds: float = RANGE_SECONDS) -> Iterator[float]:
    """The error in mean watts at each of `RANGE_AMPS`, with a burden that suits 100 A."""
    circuits = [Circuit(f"i{k}", amps) for k, amps in enumerate(RANGE_AMPS)]
    config, noise_steps = config_for(chip, circuits), ADS_NOISE_STEPS
    if chip not in ADS_CHANNELS:
        config["currents"] = [current | {"cal": 90.9} for current in config["currents"]]
        noise_steps = MCP_NOISE_STEPS
    signals = signals_for(check_config(config, "pico", True), circuits)
    with FakeBoard(signals, noise_steps=noise_steps):
        cycles = mainsmeter.start(config).cycles()
        readings = [next(cycles) for _ in range(round(50 * seconds))]
    for circuit in circuits:
        watts = np.mean([reading[circuit.name].watts for reading in readings])
        yield float(watts) / circuit.watts - 1
