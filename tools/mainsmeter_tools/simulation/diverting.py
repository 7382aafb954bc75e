"""The diverter in a closed loop with a made-up house, on a fake board or an emulated one."""

from collections.abc import Sequence
from typing import Any

from .chips import ADS_CHANNELS
from .circuits import config_for
from .house import BIAS_V, Signal
from .solar import SolarHouse

LOAD_PINS = (15, 14, 13, 12)


def config(sampler: str, watts: Sequence[float], **divert: Any) -> dict[str, Any]:
    """The grid's clamp, and one on the first load. `sampler` may name a converter."""
    made: dict[str, Any] = {
        "sampler": sampler,
        "voltages": [{"pin": 26, "cal": 270}],
        "currents": [{"pin": pin, "cal": 60.6} for pin in (27, 28)],
    }
    if sampler not in ("timer", "dma"):
        made = config_for(sampler)
    grid, tank = made["currents"][:2]
    loads = [
        {"name": name, "pin": pin, "watts": each}
        for name, pin, each in zip(
            ("tank", "floor", "towels", "pool"), LOAD_PINS, watts, strict=False
        )
    ]
    loads[0]["current"] = "tank"
    return made | {
        "currents": [grid | {"name": "grid"}, tank | {"name": "tank"}],
        "total": ["grid"],
        "divert": {"loads": loads} | divert,
    }


def signals(given: dict[str, Any], house: SolarHouse) -> dict[int, Signal]:
    """What the sensors of such a config put on their inputs."""
    bias_v = 0 if given.get("adc", {}).get("chip") in ADS_CHANNELS else BIAS_V
    (voltage,), (grid, tank) = given["voltages"], given["currents"]
    key = "input" if "adc" in given else "pin"
    return {
        voltage[key]: lambda seconds: bias_v + house.volts(seconds) / voltage["cal"],
        grid[key]: lambda seconds: bias_v + house.amps(seconds) / grid["cal"],
        tank[key]: lambda seconds: bias_v + house.amps(seconds, 0) / tank["cal"],
    }
