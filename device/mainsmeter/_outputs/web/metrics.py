"""The figures in Prometheus's text format, with each metric's lines together.

Few ask for them, and seldom, so this is borrowed.
"""

from ..._runtime.compat import TYPE_CHECKING
from ..output import FLAGS, dump

if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator

    from ..._config.settings import Settings
    from ..._metering.reading import Reading
    from ..._runtime.compat import Any
    from ..._view import View

    Samples = Iterable[tuple[str, Any]]  # each with its labels
    Metrics = Iterator[tuple[str, Samples]]  # each with its name


def lines(text: "Any", view: "View") -> "Generator[None, None, None]":
    for name, samples in _metrics(view):
        kind = "counter" if name.endswith("_total") else "gauge"
        text.write("# TYPE mainsmeter_%s %s\n" % (name, kind))
        for labels, value in samples:
            text.write("mainsmeter_")
            text.write(name)
            text.write(labels)
            text.write(" ")
            dump(value, text)
            text.write("\n")
            yield


def _metrics(view: "View") -> "Metrics":
    settings = view.settings
    labels = ['{circuit="%s"}' % _escaped(name) for name in settings.names + settings.sum_names]
    reading = view.average() or view.cycle()
    if reading:
        yield from _power(reading, settings, labels)
    if not view.doubt:  # a false 0 would count as a reset, and its cure as a surge
        yield from _energy(view, labels)
    status = view.status()
    for key in ("cycles", "lost_samples", "faults"):
        yield key + "_total", [("", status[key])]
    yield "problems", [("", len(status["problems"]))]


def _power(reading: "Reading", settings: "Settings", labels: "list[str]") -> "Metrics":
    yield "flag", [('{flag="%s"}' % flag, int(flag in reading.flags)) for flag in FLAGS]
    yield "frequency_hertz", [("", reading.hz)]
    yield "power_watts", [("", reading.watts)]
    channels: list[Any] = list(reading.channels)
    yield "circuit_power_watts", _each(labels, channels + list(reading.sums), "watts")
    yield "circuit_current_amperes", _each(labels, channels, "irms")
    yield "circuit_apparent_power_voltamperes", _each(labels, channels, "va")
    yield "circuit_reactive_power_vars", _each(labels, channels, "var")
    yield "circuit_power_factor", _each(labels, channels, "pf")
    yield "circuit_voltage_volts", _voltages(reading, settings, labels)


def _voltages(reading: "Reading", settings: "Settings", labels: "list[str]") -> "Samples":
    for k, current in enumerate(settings["currents"]):
        if "no_voltage" in reading.flags and settings["assumed_volts"]:
            source = "assumed"
        elif not settings["voltages"]:
            continue
        elif current["voltage_lag_deg"] or current["voltage_ratio"] != 1:
            source = "derived"
        else:
            source = "measured"
        yield '%s,source="%s"}' % (labels[k][:-1], source), reading.channels[k].vrms


def _energy(view: "View", labels: "list[str]") -> "Metrics":
    """The saved totals, which do not fall after a power cut."""
    saved, settings = view.saved, view.settings
    counters = [saved.channels[name] for name in settings.names]
    counters += [saved.sums[name] for name in settings.sum_names]
    for way in ("import", "export"):
        name, key = way + "_watthours_total", way + "_wh"
        yield name, [("", getattr(saved.total, key))]
        yield "circuit_" + name, _each(labels, counters, key)


def _each(labels: "list[str]", circuits: "list[Any]", figure: str) -> "Samples":
    for k in range(len(circuits)):
        yield labels[k], getattr(circuits[k], figure)


def _escaped(name: str) -> str:
    return name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
