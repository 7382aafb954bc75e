"""Measured, derived and assumed voltages, as every view tells them apart."""

import math
from typing import Any


def is_derived(current: dict[str, Any]) -> bool:
    """Whether this entry of `currents` has its voltage worked out from another."""
    return bool(current["voltage_lag_deg"] or current["voltage_ratio"] != 1)


def is_assumed(
    vrms: float, flags: list[str], current: dict[str, Any], assumed_volts: float | None
) -> bool:
    """The flag alone does not say: it is set when any one of several voltages is missing."""
    if "no_voltage" not in flags or not assumed_volts:
        return False
    return math.isclose(vrms, assumed_volts * current["voltage_ratio"], rel_tol=1e-4)


def phase_name(voltage: int, lag_deg: float) -> str:
    """In words that end "the clamp is on". Which wire is called L1 is for the user to know."""
    adapter = f"adapter v{voltage + 1}"
    lines = {120: " (L2, if that is on L1)", 240: " (L3, if that is on L1)"}
    if not lag_deg:
        return f"the phase of {adapter}"
    return f"the phase {lag_deg:g}° behind {adapter}{lines.get(round(lag_deg), '')}"
