"""What a capture says about the wiring, in plain words. Part numbers are the schematic's."""

from dataclasses import dataclass

import numpy as np

from mainsmeter import _service
from mainsmeter_tools.display.voltages import phase_name
from mainsmeter_tools.recordings.harmonics import Floats

from . import phases
from .capture import Capture, Probe

# Of the usable range. Resistors' tolerances stay within the first; another chip's bias does not.
_OFF_CENTRE = 0.08
_NO_BIAS = 0.3
_LEAST_VOLTAGE_V = 0.1  # RMS at the pin, where a working input has 0.5 or more
_MOST_LEG_V = 150
_LEAST_PF = 0.2  # under this, the sensors' phase errors could turn the sign


@dataclass(frozen=True)
class Finding:
    name: str
    advice: str
    fault: bool = True  # or else just something that could not be checked


@dataclass(frozen=True)
class Verdict:
    probe: Probe
    bias_v: float
    rms_v: float
    findings: list[Finding]
    phase: str = ""  # that a current is on, if that is clear and the config has several

    @property
    def faulty(self) -> bool:
        return any(finding.fault for finding in self.findings)


def check(capture: Capture) -> list[Verdict]:
    """A verdict for each input, voltages first."""
    verdicts: list[Verdict] = []
    for probe in capture.probes:
        cycles = _cycles(probe.volts, capture)
        # Clipping on one side moves the mean, but not the median.
        bias_v = float(np.median(cycles) if probe.clipped.any() else cycles.mean())
        rms_v = float(cycles.std())
        if dead := _open(cycles, capture) or _unbiased(bias_v, capture):
            findings = [dead]  # and the rest would mean nothing
        else:
            found = [
                _off_centre(bias_v, capture),
                _clipping(probe, bias_v, capture) or _saturation(probe, cycles),
                _silent(probe, rms_v, capture) or _direction(probe, verdicts, capture),
            ]
            findings = [finding for finding in found if finding]
        phase = "" if findings or probe.is_voltage else _confirmed_phase(probe, capture)
        verdicts.append(Verdict(probe, bias_v, rms_v, findings, phase))
    return verdicts


def _cycles(volts: Floats, capture: Capture) -> Floats:
    """A row for each whole cycle, all at the same phases."""
    period = capture.rate_hz / capture.hz
    count, points = int((len(volts) - 1) / period), round(period)
    at = np.arange(count * points) * period / points
    return np.asarray(np.interp(at, np.arange(len(volts)), volts)).reshape(count, points)


def _open(cycles: Floats, capture: Capture) -> Finding | None:
    """A wired pin repeats itself. Medians, so that a load that switches is not taken for this."""
    change, size = np.diff(cycles, axis=0), np.median(cycles.std(axis=1))
    noisy = np.median(change.std(axis=1)) > max(5 * capture.noise_v, 0.8 * size)
    drifting = np.median(np.abs(change.mean(axis=1))) > max(capture.noise_v, 0.25 * size)
    if not (noisy or drifting):
        return None
    return Finding(
        "open input",
        "The pin wanders, as one does with nothing on it. Check the wire from the sensor's "
        "circuit and the ground, and that the config names the right pin. If a large load was "
        "just starting, try again.",
    )


def _unbiased(bias_v: float, capture: Capture) -> Finding | None:
    low, high = capture.usable_v
    if abs(bias_v - (low + high) / 2) <= _NO_BIAS * (high - low):
        return None
    if not capture.biased:
        return _offset(bias_v)
    return Finding(
        "open input or no bias",
        f"The pin rests at {bias_v:.2f} V and belongs near {(low + high) / 2:.2f} V. Check that "
        "it is wired and is the pin in the config, that the bias divider has both 3V3 and "
        "ground, and that the sensor's other wire goes to the bias, not to ground.",
    )


def _off_centre(bias_v: float, capture: Capture) -> Finding | None:
    low, high = capture.usable_v
    middle = (low + high) / 2
    if abs(bias_v - middle) <= _OFF_CENTRE * (high - low):
        return None
    if not capture.biased:
        return _offset(bias_v)
    return Finding(
        "bias off centre",
        f"It belongs near {middle:.2f} V on this chip, so peaks clip at "
        f"{min(bias_v - low, high - bias_v):.2f} V instead of {middle - low:.2f} V. Make the bias "
        f"divider about {round(3.3 / middle - 1, 1):g} kΩ to 3V3 and 1 kΩ to ground. If it is so "
        "already, look for a loose wire.",
    )


def _offset(bias_v: float) -> Finding:
    return Finding(
        "offset",
        f"The input rests at {bias_v:.2f} V. This converter's inputs swing about ground: take out "
        "any bias divider, and check that both legs of the input are wired.",
    )


def _clipping(probe: Probe, bias_v: float, capture: Capture) -> Finding | None:
    if not probe.clipped.any():
        return None
    low, high = capture.usable_v
    if _off_centre(bias_v, capture) and np.abs(probe.volts - bias_v).max() < (high - low) / 2:
        mend = "Centre the bias" if capture.biased else "Mend the offset"
        cure = f"{mend}, and the signal will fit."
    elif probe.is_voltage:
        cure = "Use a larger upper resistor (R1) in the voltage divider, then calibrate again."
    else:
        parts = "R3" if capture.biased else "R3 and R4"
        cure = (
            f"Use a smaller burden resistor ({parts}), then calibrate again. If the burden is "
            "missing, unclip the clamp at once: it can make a dangerous voltage."
        )
    share = f"{probe.clipped.sum()} of {len(probe.clipped)} samples"
    return Finding("clipping", f"{share} are at the ADC's limits, so readings are wrong. {cure}")


def _saturation(probe: Probe, cycles: Floats) -> Finding | None:
    """The sensor's own limit, which lies inside the ADC's."""
    wave = np.median(cycles, axis=0)
    if wave.std() < _LEAST_VOLTAGE_V or not _service.saturates(wave.tolist(), probe.is_voltage):
        return None
    cure = "Use a smaller burden resistor (R3) or a larger clamp"
    if probe.is_voltage:
        cure = "Lower the module's gain, or use an AC adapter"
    return Finding(
        "sensor saturates",
        f"Its wave is cut flat, between {wave.min():.2f} and {wave.max():.2f} V, so it reads low. "
        f"{cure}, then calibrate again.",
    )


def _silent(probe: Probe, rms_v: float, capture: Capture) -> Finding | None:
    if probe.is_voltage and rms_v < _LEAST_VOLTAGE_V:
        return Finding(
            "no voltage",
            "The input has hardly any mains on it. Plug in the adapter, and check its leads "
            "and that its output is AC, not DC.",
        )
    if rms_v < capture.noise_v:
        return Finding(
            "no current",
            "Switch on a kettle or a heater and try again. If one is on, the input is open: plug "
            "in the clamp and close it around one conductor, not the whole cable.",
            fault=False,
        )
    return None


def _direction(probe: Probe, earlier: list[Verdict], capture: Capture) -> Finding | None:
    if probe.is_voltage or not capture.voltages:  # with no voltage, the direction does not matter
        return None
    live = [k for k in range(len(capture.voltages)) if not earlier[k].faulty]
    if probe.config["voltage"] not in live:
        return Finding("direction unknown", "Mend its voltage input first.", fault=False)
    pf, match = phases.power_factor(capture, probe), phases.elsewhere(capture, probe, live)
    # A motor's current looks like a heater's on another phase with the clamp turned round.
    if match and (pf < -_LEAST_PF or (pf > _LEAST_PF and phases.several(capture))):
        return _other_phase(probe, match, fault=pf < 0)
    if pf > _LEAST_PF:
        return _two_of_three_phases(probe, match, capture) if match else None
    if pf > -_LEAST_PF:
        advice = f"The power factor is {pf:z.2f}. Switch on a kettle or a heater and try again."
        return Finding("direction unknown", advice, fault=False)
    other = " So can a clamp that is on another phase than its voltage." * bool(pf > -0.8)
    return Finding(
        "reversed clamp",
        f"Its power reads negative. If this circuit is drawing power, {_turning(probe)}. Real "
        f"export, as from solar panels, looks the same.{other}",
    )


def _two_of_three_phases(probe: Probe, match: phases.Match, capture: Capture) -> Finding | None:
    """The legs of 120/208 V are 120° apart, so one that is taken for 180° reads half its power."""
    voltage, own = capture.voltages[probe.config["voltage"]], phases.configured(probe)
    leads = phases.lag_deg(capture, probe, own) < 0  # as no motor does
    second_leg = probe.config["reverse"] or own.lag_deg == 180 or leads
    if not second_leg or voltage.volts.std() * voltage.config["cal"] > _MOST_LEG_V:
        return None
    setting = f'set "voltage_lag_deg": {(match.phase.lag_deg + own.lag_deg) % 360:g}'
    if not own.lag_deg:
        setting += f", and {_turning(probe)}"
    doubt = "" if leads else " A motor can look the same."
    return Finding(
        "may be 120/208 V",
        "If the load is a kettle or a heater, this leg is 120° from the adapter's and not 180°, as "
        f"in many large buildings, and it reads half its power: {setting}.{doubt}",
        fault=leads,
    )


def _turning(probe: Probe) -> str:
    if probe.config["reverse"]:
        return 'take "reverse" out of its config, as the clamp is the right way round'
    return 'turn the clamp round or set "reverse": true'


def _other_phase(probe: Probe, match: phases.Match, fault: bool) -> Finding:
    phase = match.phase
    setting = f'"voltage_lag_deg": {phase.lag_deg:g}'
    if phase.voltage != probe.config["voltage"]:
        setting = f'"voltage": {phase.voltage}'
    turn = f", and {_turning(probe)}" * match.backwards
    otherwise = f"If the load is a motor on the configured phase, {_turning(probe)}."
    return Finding(
        "other phase" if fault else "phase unsure",
        f"If the load is a kettle or a heater, the clamp is on "
        f"{phase_name(phase.voltage, phase.lag_deg)}: set {setting}{turn}. "
        + (otherwise if fault else "A motor, or a sensor's own phase error, can look the same."),
        fault,
    )


def _confirmed_phase(probe: Probe, capture: Capture) -> str:
    phase = phases.configured(probe)
    if not capture.voltages or not phases.several(capture):
        return ""
    if abs(phases.lag_deg(capture, probe, phase)) >= phases.NEAR_DEG:
        return ""
    return phase_name(phase.voltage, phase.lag_deg)
