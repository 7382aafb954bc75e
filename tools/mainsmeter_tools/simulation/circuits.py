"""A made-up distribution board: steady circuits, and their signals for any config's inputs."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .chips import ADS_CHANNELS
from .house import BIAS_V, HZ, Signal, sine

VOLTS = 230
_WIRES = {"sck": 2, "mosi": 3, "miso": 4}


@dataclass(frozen=True)
class Circuit:
    """`amps` and `lag_deg` are the fundamental's. Electronic loads add a third harmonic."""

    name: str
    amps: float
    lag_deg: float = 0
    third_amps: float = 0

    @property
    def watts(self) -> float:
        return VOLTS * self.amps * math.cos(math.radians(self.lag_deg))


def _supply(name: str, circuits: Sequence[Circuit]) -> Circuit:
    amps, lag = cmath.polar(sum(cmath.rect(c.amps, math.radians(c.lag_deg)) for c in circuits))
    return Circuit(name, amps, math.degrees(lag), sum(c.third_amps for c in circuits))


_BRANCHES = (
    Circuit("car", 16),
    Circuit("heat_pump", 6.5, 25, 0.6),
    Circuit("oven", 9),
    Circuit("lights", 0.8, -15, 0.4),
    Circuit("fridge", 0.7, 45),
    Circuit("washer", 2.2, 50),
    Circuit("dishwasher", 7.8),
    Circuit("office", 1.1, -10, 0.8),
    Circuit("living_room", 0.6, -10, 0.4),
    Circuit("freezer", 0.5, 45),
    Circuit("hob", 0),
    Circuit("water_heater", 0),
    Circuit("garage", 0.3, 30),
)
_SOLAR = Circuit("solar", 11)  # its clamp is turned so that generation reads positive
HOUSE = (_supply("grid", [replace(_SOLAR, lag_deg=180), *_BRANCHES]), _SOLAR, *_BRANCHES)


def config_for(chip: str, circuits: Sequence[Circuit] = HOUSE) -> dict[str, Any]:
    """A voltage and as many of the circuits as fit, with the hardware manual's pins and parts."""
    if chip in ADS_CHANNELS:
        wires: dict[str, Any] = {"cs": 5, "drdy": 6, "clock": 7}
        inputs, volts_cal, amps_cal = ADS_CHANNELS[chip], 396.0, 134.1
    else:
        wires, inputs, volts_cal, amps_cal = {"cs": [5, 6]}, 16, 270.0, 60.6
    return {
        "adc": {"chip": chip} | _WIRES | wires,
        "voltages": [{"input": 0, "cal": volts_cal}],
        "currents": [
            {"name": circuit.name, "input": number, "cal": amps_cal}
            for number, circuit in enumerate(circuits[: inputs - 1], 1)
        ],
    }


def house_config(chip: str) -> dict[str, Any]:
    """As `config_for`, knowing that the grid and the solar panels feed all the others and more."""
    config = config_for(chip)
    grid, solar, *branches = (current["name"] for current in config["currents"])
    rest = {"name": "rest", "add": [grid, solar], "subtract": branches}
    return config | {"total": [grid], "sums": [rest]}


def signals_for(settings: Any, circuits: Sequence[Circuit] = HOUSE) -> dict[int, Signal]:
    """What the sensors of a checked config would give, with its clamps on the circuits in turn.

    Two voltages are the legs of a split phase, and three are three phases.
    """
    bias_v = 0 if settings["adc"] and settings["adc"]["chip"] in ADS_CHANNELS else BIAS_V
    voltages = settings["voltages"]
    apart_deg = 360 / max(1, len(voltages))
    signals = {
        voltage["pin"]: sine(VOLTS / voltage["cal"], HZ, k * apart_deg, bias_v)
        for k, voltage in enumerate(voltages)
    }
    for current, circuit in zip(settings["currents"], circuits, strict=False):
        late_deg = (
            current["voltage"] * apart_deg + current["voltage_lag_deg"] - current["phase_deg"]
        )
        volts_per_amp = (-1 if current["reverse"] else 1) / current["cal"]
        signals[current["pin"]] = _clamp(circuit, volts_per_amp, late_deg, bias_v)
    return signals


def _clamp(circuit: Circuit, volts_per_amp: float, late_deg: float, bias_v: float) -> Signal:
    fundamental = sine(circuit.amps * volts_per_amp, HZ, late_deg + circuit.lag_deg, bias_v)
    if not circuit.third_amps:
        return fundamental
    third = sine(-circuit.third_amps * volts_per_amp, 3 * HZ, 3 * late_deg, 0)
    return lambda seconds: fundamental(seconds) + third(seconds)
