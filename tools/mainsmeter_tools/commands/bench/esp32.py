"""What the meter costs an emulated ESP32 or ESP32-C3, with one voltage and one current."""

from typing import Any

from mainsmeter_tools.emulators.esp32 import SPEEDS_NS, Esp32, Parts, find
from mainsmeter_tools.packing import build

from .speed import COSTS, as_board, cost_cells, measure, start

_PINS = {"esp32": (34, 35), "esp32c3": (0, 1)}
_BIAS_V = 1.25
_VOLTS, _VOLTS_CAL, _AMPS_CAL = 230, 352, 60.6
_AMPS = 10
_RATE_HZ = 1e6 / 491  # the default
_SETTLING_S = 1.5  # in which the frames fall in step with the ticks
_HZ = 49.97  # so that samples fall all over the wave

COLUMNS = ("Hz", *COSTS, "ticks missed", "power error")
ROWS = {f"{board}, {ns} ns": (board, ns) for board in _PINS for ns in SPEEDS_NS}


def config_for(board: str) -> dict[str, Any]:
    voltage, current = _PINS[board]
    return {
        "voltages": [{"pin": voltage, "cal": _VOLTS_CAL}],
        "currents": [{"pin": current, "cal": _AMPS_CAL}],
    }


def boot(parts: Parts, calibrated: bool = True) -> Esp32:
    """A board with the library, and 230 V and 10 A on the pins of `config_for`."""
    chip = Esp32(parts, build.library(parts.board), calibrated)
    chip.wire(_PINS[chip.board][0], _VOLTS / _VOLTS_CAL, hz=_HZ, bias_v=_BIAS_V)
    draw(chip, _AMPS)
    return chip


def draw(chip: Esp32, amps: float) -> None:
    chip.wire(_PINS[chip.board][1], amps / _AMPS_CAL, hz=_HZ, bias_v=_BIAS_V)


def missed_share(chip: Esp32, seconds: float) -> float:
    """Of the ticks that are due in so long, those that read no pins. Most are interpolated."""
    reads, began = chip.reads, chip.seconds
    chip.run(seconds)
    return max(0, 1 - (chip.reads - reads) / 2 / _RATE_HZ / (chip.seconds - began))


def load(row: tuple[str, int], seconds: float) -> list[str]:
    """The `COLUMNS` of a whole meter."""
    name, instruction_ns = row
    with boot(find(name)) as chip:
        chip.set_speed(instruction_ns)
        start(as_board(chip), config_for(name))
        chip.run(_SETTLING_S)
        missed = missed_share(chip, max(1, seconds))
        result = measure(as_board(chip), seconds)
    error = result["watts"][0] / (_VOLTS * _AMPS) - 1
    return [f"{result['rate_hz']:.0f}", *cost_cells(result), f"{missed:.1%}", f"{error:+.2%}"]
