"""What the utility bills while the diverter works: the hard case of a small packet."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.packing import build
from mainsmeter_tools.simulation import diverting
from mainsmeter_tools.simulation.solar import Heater, SolarHouse, wandering

PACKET_J = 1250
WATTS = 3000
COLUMNS = ("bought Wh", "sold Wh", "heated Wh", "switchings")
# A sampler, and the firmware on which it is emulated. Those with none run on the fake board.
ROWS = {
    "timer, simulated": ("timer", None),
    "MCP3208, simulated": ("mcp3208", None),
    "ADS131M08, simulated": ("ads131m08", None),
    "DMA, emulated": ("dma", "1.27"),
    "soft timer, emulated": ("timer", "1.25"),
}
_SETTLING_S = 7
_PIN = diverting.LOAD_PINS[0]


def on_the_fake(sampler: str, seconds: float = 60) -> list[float]:
    """The `COLUMNS`, over so many seconds."""
    config = diverting.config(sampler, [WATTS], packet_j=PACKET_J)
    with FakeBoard({}, noise_steps=1) as board:
        pio = sys.modules["machine"]._pio  # noqa: SLF001
        house = _house(partial(pio.level, _PIN))
        board.signals.update(diverting.signals(config, house))
        mainsmeter.start(config)
        return _billed(house, board.run, lambda: pio.edges(_PIN), seconds)


def emulated(sampler: str, image: Path, seconds: float = 60) -> list[float]:
    pico, pins, house = boot(image, diverting.config(sampler, [WATTS], packet_j=PACKET_J))
    return _billed(house, pico.run, lambda: pins.edges[_PIN], seconds)


def boot(image: Path, config: dict[str, Any]) -> tuple[Any, Any, SolarHouse]:
    """An emulated Pico with a `meter`, its relays' pins, and the house that they switch."""
    from mainsmeter_tools.emulators.pico import Pico
    from mainsmeter_tools.emulators.pio import LeasedPins
    from mainsmeter_tools.emulators.server import converter

    pico = Pico(image, build.library("pico"))
    pins = LeasedPins(pico.mcu, diverting.LOAD_PINS)
    house = _house(partial(pins.level, _PIN))
    pico.convert = converter(diverting.signals(config, house))
    pico.exec(f"import mainsmeter\nmeter = mainsmeter.start({config})")
    return pico, pins, house


def _house(level: Callable[[float], int]) -> SolarHouse:
    return SolarHouse(wandering, [Heater(0.9 * WATTS, level)], PACKET_J)


def _billed(
    house: SolarHouse,
    run: Callable[[float], None],
    edges: Callable[[], list[float]],
    seconds: float,
) -> list[float]:
    def so_far() -> tuple[float, ...]:
        return house.utility.bought_wh, house.utility.sold_wh, house.heated_wh[0], len(edges())

    run(_SETTLING_S)
    before = so_far()
    run(seconds)
    return [now - then for now, then in zip(so_far(), before, strict=True)]
