"""Which phase a clamp is on, judged by the angle of its current as if the load were a heater."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .capture import Capture, Probe

NEAR_DEG = 20  # what a sensor's own error and a nearly resistive load may add up to


@dataclass(frozen=True)
class Phase:
    """A voltage that a current could be given in the config."""

    voltage: int
    lag_deg: float


@dataclass(frozen=True)
class Match:
    phase: Phase
    backwards: bool  # the clamp, after the config's `reverse`


def configured(current: Probe) -> Phase:
    return Phase(current.config["voltage"], current.config["voltage_lag_deg"])


def lag_deg(capture: Capture, current: Probe, phase: Phase) -> float:
    """By how much the current lags that voltage, from -180 to 180, once its config is applied."""
    turned = current.config["phase_deg"] + 180 * current.config["reverse"] - phase.lag_deg
    voltage = capture.voltages[phase.voltage]
    return _wrapped(_angle_deg(capture, voltage) - _angle_deg(capture, current) + turned)


def power_factor(capture: Capture, current: Probe) -> float:
    """Against its configured voltage. Harmonics and noise lower it."""
    share = abs(_fundamental(capture, current)) / float(current.volts.std())
    return min(1, share) * math.cos(math.radians(lag_deg(capture, current, configured(current))))


def elsewhere(capture: Capture, current: Probe, live: list[int]) -> Match | None:
    """The other phase that the current follows, if any. `live` are the voltages that work."""
    own = configured(current)
    # One that is measured is better than one that is derived, so those come first.
    others = [Phase(voltage, own.lag_deg) for voltage in live if voltage != own.voltage]
    others += [Phase(own.voltage, (own.lag_deg + step) % 360) for step in (120, 240)]
    for phase in (own, *others):
        lag = abs(lag_deg(capture, current, phase))
        if min(lag, 180 - lag) < NEAR_DEG:
            return None if phase is own else Match(phase, backwards=lag > 90)
    return None


def several(capture: Capture) -> bool:
    """Whether the config speaks of more than one phase."""
    lags = (probe.config.get("voltage_lag_deg", 0) % 180 for probe in capture.probes)
    return len(capture.voltages) > 1 or any(lags)


def _angle_deg(capture: Capture, probe: Probe) -> float:
    return math.degrees(cmath.phase(_fundamental(capture, probe)))


def _fundamental(capture: Capture, probe: Probe) -> complex:
    """Its size is the RMS. It is of the last whole cycles, since a part of one would turn it."""
    period, frames = capture.rate_hz / capture.hz, len(probe.volts)
    at = np.arange(frames - round(frames // period * period), frames)
    turning = np.exp(-2j * np.pi * capture.hz * (at / capture.rate_hz + probe.delay_us / 1e6))
    return complex(math.sqrt(2) * np.mean((probe.volts[at] - probe.volts.mean()) * turning))


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
