"""Errors on simulated 12-bit samples at 4 kHz, where 60 A fills 90 % of the range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mainsmeter._service import Reading
from mainsmeter_tools.simulation.rig import Rig, Samples, Wave, wave

FILTERS = ("cycle", "lowpass", "highpass")
_VOLTS = 230
_HZ = 49.93  # so that the samples fall differently in each cycle
_FULL_PIN_V = 0.9 * 1.65 / math.sqrt(2)
_SKEW_US = 11


@dataclass(frozen=True)
class Case:
    voltage: Wave
    current: Wave
    right: float  # the true value of the `figure`
    keys: dict[str, float] = field(default_factory=dict)  # for the current's config
    figure: str = "watts"  # or "irms"
    cycles: int = 1  # after which the load repeats

    def error(self, readings: Sequence[Reading]) -> float:
        """Of these readings taken together, in percent."""
        power = 2 if self.figure == "irms" else 1
        values = [getattr(reading.channels[0], self.figure) ** power for reading in readings]
        mean = np.average(values, weights=[reading.duration_s for reading in readings])
        return 100 * abs(float(mean ** (1 / power)) / self.right - 1)


def _sine(amps: float, hz: float, pf: float = 1, lagging: bool = True, lead_deg: float = 0) -> Case:
    lag_deg = math.degrees(math.acos(pf)) * (1 if lagging else -1)
    current = wave(amps, hz, lag_deg - lead_deg)
    return Case(wave(_VOLTS, hz), current, _VOLTS * amps * pf, {"phase_deg": lead_deg})


def _harmonic(hz: float) -> Case:
    def with_fifth(rms: float, share: float) -> Wave:
        return lambda t: wave(rms, hz)(t) + wave(rms * share, 5 * hz)(t)

    return Case(with_fifth(_VOLTS, 0.1), with_fifth(10, 0.4), _VOLTS * 10 * (1 + 0.1 * 0.4))


def _derived(hz: float, lag_deg: float, ratio: float = 1) -> Case:
    keys = {"voltage_lag_deg": lag_deg, "voltage_ratio": ratio}
    return Case(wave(_VOLTS, hz), wave(10, hz, lag_deg), _VOLTS * ratio * 10, keys)


def _into_20_ohms(voltage: Wave, volts: float) -> Case:
    return Case(voltage, lambda t: voltage(t) / 20, volts**2 / 20)


def _phase_fired(rms: float) -> Wave:
    return lambda t: wave(rms, _HZ)(t) * (np.mod(t * _HZ, 0.5) >= 0.25)


def _stepped(t: Samples) -> Samples:
    return _VOLTS * math.sqrt(2) * np.round(wave(0.5, _HZ)(t))


def _hob(t: Samples) -> Samples:
    return np.where(np.floor(2 * t * _HZ) % 3 == 0, wave(13, _HZ)(t), 0)


def _glitched(t: Samples) -> Samples:
    return np.where(np.rint(t * 4000) % 500 == 250, 1e6, wave(10, _HZ)(t))


_MAINS = wave(_VOLTS, _HZ)
_MAINS_HZ = (45, 47.5, _HZ, 50, 60, 65)
ROWS = {
    "10 A and 60 A, PF 1, 45–65 Hz": [_sine(amps, hz) for amps in (10, 60) for hz in _MAINS_HZ],
    "10 A, PF 0.5 lagging and 0.8 leading, sensor lead 3°": [
        _sine(10, hz, pf, pf == 0.5, 3) for pf in (0.5, 0.8) for hz in (_HZ, 60)
    ],
    "5th harmonic: 10 % of V, 40 % of I": [_harmonic(hz) for hz in (_HZ, 60)],
    "Phase-fired at 90°, 49.93 Hz": [Case(_MAINS, _phase_fired(10), _VOLTS * 5)],
    "0.5 A": [_sine(0.5, _HZ)],
    "0.1 A": [_sine(0.1, _HZ)],
    "Irms of 13 A through one half cycle in three": [
        Case(_MAINS, _hob, 13 / math.sqrt(3), figure="irms", cycles=3)
    ],
    "10 A on L2 and L3 from one adapter, 45–65 Hz": [
        _derived(hz, lag_deg) for lag_deg in (120, 240) for hz in (45, _HZ, 65)
    ],
    "10 A between lines, and at twice the voltage": [
        _derived(_HZ, 30, 1.732), _derived(_HZ, -30, 1.732), _derived(60, 0, 2)
    ],
    "10 A, PF 0.5, sensor lead 22° and ±45°": [
        _sine(10, _HZ, 0.5, True, lead_deg) for lead_deg in (22, 45, -45)
    ],
    "An inverter's stepped voltage": [_into_20_ohms(_stepped, _VOLTS)],
    "A voltage dimmed at 90°": [_into_20_ohms(_phase_fired(_VOLTS), _VOLTS / math.sqrt(2))],
    "10 A, with one sample in 500 at a rail": [Case(_MAINS, _glitched, _VOLTS * 10)],
}  # fmt: skip


def errors(cases: list[Case], offset_filter: str) -> tuple[float, float]:
    """In percent, the worst of the cases: any one cycle without noise; 10 s with 1 step of it."""
    of_cycles, of_means = [], []
    for case in cases:
        config = {
            "voltages": [{"pin": 0, "cal": 1.1 * _VOLTS / _FULL_PIN_V}],
            "currents": [{"pin": 1, "cal": 60 / _FULL_PIN_V} | case.keys],
            "offset_filter": offset_filter,
        }
        clean = Rig(config, skew_us=_SKEW_US).play(2, case.voltage, case.current)
        starts = range(len(clean) - case.cycles + 1)
        of_cycles += [case.error(clean[k : k + case.cycles]) for k in starts]
        noisy = Rig(config, skew_us=_SKEW_US, noise_steps=1).play(10, case.voltage, case.current)
        of_means.append(case.error(noisy[: len(noisy) - len(noisy) % case.cycles]))
    return max(of_cycles), max(of_means)
