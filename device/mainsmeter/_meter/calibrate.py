"""Solving the constants from a multimeter's figures. Loaded only when it is used."""

import json
from math import atan2, degrees

from .. import _config
from .._config import file
from .._kernel import CLIPPED, GAP, NO_VOLTAGE
from .._metering.average import accumulate
from .._metering.cursor import Cursor
from .._metering.reading import ChannelReading
from .._metering.record import Integrals
from .._runtime.compat import TYPE_CHECKING, const
from .._runtime.errors import MeterError

if TYPE_CHECKING:
    from .._metering.pipeline import Pipeline
    from .._runtime.compat import Any
    from .background import Background

# Volts RMS at the pin. Under the first, the ADC's own errors would end up in `cal`; over the
# second, it is a load and not noise.
_LEAST_LOAD_V = 0.025
_MOST_NOISE_V = 0.02
_MOST_SWING = 1.1  # between the largest and the smallest cycle of a steady load
_MOST_DEG = const(15)


def calibrate(
    pipeline: "Pipeline", background: "Background", volts: "float | None", amps: "float | None",
    channel: "str | None", zero: bool, resistive: bool, seconds: float,
) -> "dict[str, Any]":  # fmt: skip
    settings = pipeline.settings
    if (volts is None and amps is None and not zero) or (zero and amps is not None):
        raise MeterError("give volts= and amps= with a load on, or zero=True with none")
    for name, value in (("volts", volts), ("amps", amps), ("seconds", seconds)):
        if value is not None and not (type(value) in (int, float) and 0 < value < 1e6):
            raise MeterError("%s: must be a number above 0" % name)
    if not 0.1 <= seconds <= 60:
        raise MeterError("seconds: use 0.1 to 60")
    if channel is None and len(settings.names) == 1:
        channel = settings.names[0]
    if channel not in settings.names:
        raise MeterError("channel: give one of %s" % ", ".join(settings.names))
    index = settings.names.index(channel)
    current = settings["currents"][index]

    figures, flags, swing = _measure(pipeline, background, index, seconds, zero)
    if flags & CLIPPED:
        raise MeterError("an input is clipping; use a smaller load, burden or divider ratio")
    if flags & NO_VOLTAGE and (volts or (amps and settings["voltages"])):
        raise MeterError("no voltage is measured; connect the AC adapter")
    solved: dict[str, Any] = {}
    if amps:
        solved = _solve_load(current, figures, amps, swing, resistive and not flags & NO_VOLTAGE)
    if zero:
        solved = _solve_noise(current, figures)

    config = json.loads(json.dumps(settings.given))
    config["version"] = settings["version"]
    config["currents"][index].update(solved)
    if volts:
        cal = settings["voltages"][current["voltage"]]["cal"] * volts / figures.vrms
        solved["voltage_cal"] = config["voltages"][current["voltage"]]["cal"] = cal
    settings = _config.check(config)
    pipeline.configure(settings)
    if volts:
        pipeline.events.set_nominal(settings["nominal_volts"])
    cycles = Cursor(pipeline.recent)
    try:
        file.write(_config.FILE, config)
    except OSError as error:
        raise MeterError("in use but not saved (%s); put %r in %s" % (error, solved, _config.FILE))
    for _ in range(2):  # so that the next reading is made with the new constants
        background.wait(cycles.take)
    return solved


def _measure(
    pipeline: "Pipeline", background: "Background", index: int, seconds: float, with_noise: bool
) -> "tuple[ChannelReading, int, float]":
    """One channel's average and flags, and the ratio of its largest cycle to its smallest."""
    cycles, currents = Cursor(pipeline.recent), pipeline.settings["currents"]
    sums: list[Any] = [Integrals() for _ in currents]
    seen, good_s, gaps_s, least, most = 0, 0.0, 0.0, 1e30, 0.0
    while good_s < seconds:
        record = background.wait(cycles.take)
        if record is None:
            raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
        duration_s, flags, integrals = record.duration_s, record.flags, record.integrals
        if flags & GAP:
            gaps_s += duration_s
            if gaps_s > seconds + 1:
                raise MeterError("too many samples are being lost; see meter.status()")
            continue
        accumulate(sums, integrals)
        seen |= flags
        good_s += duration_s
        squared = integrals[index].amps2_s / duration_s
        least, most = min(least, squared), max(most, squared)
    swing = (most / least) ** 0.5 if least > 0 else 1e30
    current = dict(currents[index], noise_a=0) if with_noise else currents[index]
    return ChannelReading(current, sums[index], good_s), seen, swing


def _solve_load(
    current: "dict[str, Any]", figures: ChannelReading, amps: float, swing: float, resistive: bool
) -> "dict[str, Any]":
    pin_v = figures.irms / current["cal"]
    if pin_v < _LEAST_LOAD_V or figures.irms < 10 * current["noise_a"]:
        raise MeterError(
            "the load is too small to trust (%.1f mV at the pin); use a kettle or a heater, "
            "and clip around one wire only" % (pin_v * 1000)
        )
    if swing > _MOST_SWING:
        raise MeterError("the load changed while it was measured; keep it steady and try again")
    ratio = amps / figures.irms
    solved = {"cal": current["cal"] * ratio, "noise_a": current["noise_a"] * ratio}
    if resistive:
        sign = -1 if figures.watts < 0 else 1
        lead = current["phase_deg"] - degrees(atan2(sign * figures.var, sign * figures.watts))
        if abs(lead) > _MOST_DEG or abs(figures.pf) < 0.85:
            raise MeterError(
                "the power factor is %.2f: the load is not resistive, or it is on another phase; "
                "use a kettle or a heater, or resistive=False" % figures.pf
            )
        solved["phase_deg"] = lead
        solved["reverse"] = current["reverse"] != (sign < 0)
    return solved


def _solve_noise(current: "dict[str, Any]", figures: ChannelReading) -> "dict[str, Any]":
    noise_a = figures.irms
    # Noise is unrelated to the voltage, so a real load shows as watts or var.
    related = figures.watts**2 + figures.var**2 > (0.5 * figures.vrms * noise_a) ** 2
    if noise_a / current["cal"] > _MOST_NOISE_V or (related and figures.var):
        raise MeterError("%.2f A is a load, not noise; switch it off or unclip the clamp" % noise_a)
    return {"noise_a": noise_a}
