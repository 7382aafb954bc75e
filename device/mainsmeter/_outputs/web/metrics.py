"""The figures in Prometheus's text format, with each metric's lines together."""

from ..._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from ..._config.settings import Settings
    from ..._metering.reading import Reading
    from ..._runtime.compat import Any
    from ..._view import View

    Samples = Iterable[tuple[str, Any]]  # each with its labels

KIND = "text/plain; version=0.0.4; charset=utf-8"

_FLAGS = ("no_voltage", "clipped", "gap")
_CURRENT_FIGURES = (
    ("circuit_current_amperes", "irms"),
    ("circuit_apparent_power_voltamperes", "va"),
    ("circuit_reactive_power_vars", "var"),
    ("circuit_power_factor", "pf"),
)


def lines(view: "View") -> "Iterator[str]":
    reading = view.average() or view.cycle()
    if reading:
        yield from _power(reading, view.settings)
    if not view.doubt:  # a false 0 would count as a reset, and its cure as a surge
        yield from _energy(view)
    status = view.status()
    for key in ("cycles", "lost_samples", "faults"):
        yield from _metric(key + "_total", [("", status[key])])
    yield from _metric("problems", [("", len(status["problems"]))])


def _power(reading: "Reading", settings: "Settings") -> "Iterator[str]":
    flags, channels = reading.flags, reading.channels
    yield from _metric("flag", (('flag="%s"' % flag, int(flag in flags)) for flag in _FLAGS))
    yield from _metric("frequency_hertz", [("", reading.hz)])
    yield from _metric("power_watts", [("", reading.watts)])
    circuits: list[Any] = channels + reading.sums
    yield from _metric("circuit_power_watts", ((_circuit(c.name), c.watts) for c in circuits))
    for name, figure in _CURRENT_FIGURES:
        yield from _metric(name, ((_circuit(c.name), getattr(c, figure)) for c in channels))
    yield from _metric("circuit_voltage_volts", _voltages(reading, settings))


def _voltages(reading: "Reading", settings: "Settings") -> "Samples":
    for channel in reading.channels:
        if "no_voltage" in reading.flags and settings["assumed_volts"]:
            source = "assumed"
        elif not settings["voltages"]:
            continue
        else:
            source = "derived" if channel.as_dict().get("derived_voltage") else "measured"
        yield '%s,source="%s"' % (_circuit(channel.name), source), channel.vrms


def _energy(view: "View") -> "Iterator[str]":
    """The saved totals, which do not fall after a power cut."""
    report = view.saved.report(view.settings)
    circuits = report["channels"] + report["sums"]
    for way in ("import", "export"):
        name, key = way + "_watthours_total", way + "_wh"
        yield from _metric(name, [("", report["total"][key])])
        yield from _metric("circuit_" + name, ((_circuit(c["name"]), c[key]) for c in circuits))


def _metric(name: str, samples: "Samples") -> "Iterator[str]":
    yield "# TYPE mainsmeter_%s %s\n" % (name, "counter" if name.endswith("_total") else "gauge")
    for labels, value in samples:
        yield "mainsmeter_%s%s %s\n" % (name, labels and "{%s}" % labels, value)


def _circuit(name: str) -> str:
    return 'circuit="%s"' % name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
