"""`meter.calibrate`: measuring a known load, and saving what is solved. Loaded only when used."""

import json

from .. import _config
from .._config import file
from .._kernel.flags import CLIPPED, GAP
from .._metering import solve
from .._metering.cursor import Cursor
from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._metering.pipeline import Pipeline
    from .._runtime.compat import Any
    from .background import Background

_MOST_ROUNDS = const(10)  # of `seconds`, to tell crosstalk from noise


def calibrate(
    pipeline: "Pipeline", background: "Background", volts: "float | None", amps: "float | None",
    channel: "str | None", zero: bool, resistive: bool, seconds: float,
) -> "dict[str, Any]":  # fmt: skip
    _check_arguments(volts, amps, zero, seconds)
    settings = pipeline.settings
    index = _index(settings, channel)
    trial = solve.Trial(settings, index, pipeline.sampler.rate_hz)
    background.poll()
    cycles = Cursor(pipeline.recent)
    for _ in range(_MOST_ROUNDS):
        _measure(trial, cycles, background, seconds)
        if not (zero and trial.crosstalk_is_unsure()):
            break
    if trial.flags & CLIPPED:
        raise MeterError("an input is clipping; use a smaller load, burden or divider ratio")
    if not trial.has_voltage and (volts or (amps and settings["voltages"])):
        raise MeterError("no voltage is measured; connect the AC adapter")
    solved = trial.solve_load(amps, resistive) if amps else trial.solve_zero() if zero else {}
    if volts:
        solved["voltage_cal"] = trial.solve_voltage(volts)
    _apply(pipeline, index, solved)
    # So that the next reading is made with the new constants.
    cycles = Cursor(pipeline.recent)
    for _ in range(8):
        background.wait(cycles.take)
    return {key: value for key, value in solved.items() if value is not None}


def _check_arguments(volts: "Any", amps: "Any", zero: bool, seconds: "Any") -> None:
    if (volts is None and amps is None and not zero) or (zero and amps is not None):
        raise MeterError("give volts= and amps= with a load on, or zero=True with none")
    for name, value in (("volts", volts), ("amps", amps), ("seconds", seconds)):
        if value is not None and not (type(value) in (int, float) and 0 < value < 1e6):
            raise MeterError("%s: must be a number above 0" % name)
    if not 0.1 <= (seconds or 0) <= 60:
        raise MeterError("seconds: use 0.1 to 60")


def _index(settings: "Settings", channel: "str | None") -> int:
    if channel is None and len(settings.names) == 1:
        return 0
    if channel not in settings.names:
        raise MeterError("channel: give one of %s" % ", ".join(settings.names))
    return settings.names.index(channel)


def _measure(trial: solve.Trial, cycles: Cursor, background: "Background", seconds: float) -> None:
    """Add so many more seconds to the trial, leaving out gaps."""
    until_s, gaps_s = trial.seconds + seconds, 0.0
    while trial.seconds < until_s:
        record = background.wait(lambda: cycles.take(trial.cycles_at_once))
        if record is None:
            raise MeterError("this meter is stopped; use meter = mainsmeter.start()")
        if record.flags & GAP:
            gaps_s += record.duration_s
            if gaps_s > seconds + 1:
                raise MeterError("too many samples are being lost; see meter.status()")
        else:
            trial.add(record)


def _apply(pipeline: "Pipeline", index: int, solved: "dict[str, Any]") -> None:
    """Put a current's new constants to use, and save them. One that is None is removed."""
    config = json.loads(json.dumps(pipeline.settings.given))
    config["version"] = pipeline.settings["version"]
    current = config["currents"][index]
    for key, value in solved.items():
        if key == "voltage_cal":
            config["voltages"][pipeline.settings["currents"][index]["voltage"]]["cal"] = value
        elif value is None:
            current.pop(key, None)
        else:
            current[key] = value
    settings = _config.check(config)
    pipeline.configure(settings)
    if "voltage_cal" in solved:
        pipeline.events.set_nominal(settings["nominal_volts"])
    try:
        file.write(_config.FILE, config)
    except OSError as error:
        raise MeterError("in use but not saved (%s); put %r in %s" % (error, solved, _config.FILE))
