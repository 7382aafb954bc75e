"""Prometheus's text format. Few ask for it, so it is borrowed."""

from ..._metering.reading import FLAGS
from ..._runtime import TYPE_CHECKING
from .. import borrow, dump

if TYPE_CHECKING:
	from collections.abc import Generator, Iterable, Iterator

	from ..._config.settings import Settings
	from ..._metering.reading import Figures
	from ..._metering.totals import Totals
	from ..._runtime import Any
	from ..._view import View

	Samples = Iterable[tuple[str, Any]]  # each with its labels
	Metrics = Iterator[tuple[str, Samples]]  # each with its name

_HELP = {
	"flag": "1 if a reading has the flag",
	"frequency_hertz": "Mains frequency",
	"power_watts": "Real power, import positive",
	"current_amperes": "RMS current",
	"apparent_power_voltamperes": "Volts times amps",
	"reactive_power_vars": "Reactive power",
	"power_factor": "Watts over VA",
	"voltage_volts": "RMS voltage",
	"import_watthours_total": "Import, as saved",
	"export_watthours_total": "Export, as saved",
	"cycles_total": "Mains cycles",
	"lost_samples_total": "Samples lost",
	"faults_total": "Internal faults",
	"problems": "Present problems",
}


def lines(text: "Any", view: "View") -> "Generator[None, None, None]":
	for name, samples in _metrics(view):
		kind = "counter" if name.endswith("_total") else "gauge"
		plain = name.replace("circuit_", "")
		whose = "" if plain == name else ", by circuit"
		text.write("# HELP mainsmeter_%s %s%s.\n" % (name, _HELP[plain], whose))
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
	if figures := view.newest():
		yield from _power(figures)
	if not view.doubt:  # a false 0 would count as a reset, and its cure as a surge
		yield from _energy(view)
	status = view.status()
	for key in ("cycles", "lost_samples", "faults"):
		yield key + "_total", [("", status[key])]
	yield "problems", [("", len(status["problems"]))]
	if status := status.get("divert", {}):  # so the rest can go
		loads = borrow("loads")
		_HELP.update(loads.HELP)
		yield from loads.metrics(status["loads"], _label)


def _power(figures: "Figures") -> "Metrics":
	"""A figure that is unknown has no sample."""
	yield "flag", [('{flag="%s"}' % flag, int(flag in figures.flags)) for flag in FLAGS]
	for name, figure in (("frequency_hertz", "hz"), ("power_watts", "watts")):
		yield name, [("", figures.number(figure, None))] * figures.known(figure, None)
	for name, figure in (
		("power_watts", "watts"), ("current_amperes", "irms"), ("apparent_power_voltamperes", "va"),
		("reactive_power_vars", "var"), ("power_factor", "pf"), ("voltage_volts", "vrms"),
	):  # fmt: skip
		yield "circuit_" + name, _circuits(figures, figure)


def _circuits(figures: "Figures", figure: str) -> "Samples":
	for k in range(len(figures.settings.names) + len(figures.settings.sums)):
		if figure in figures.named(k) and figures.known(figure, k):
			label = _label(figures.name(k))
			if figure == "vrms":
				source = "derived" if "derived_voltage" in figures.entry(k) else "measured"
				source = source if figures.has_voltage(k) else "assumed"
				label = '%s,source="%s"}' % (label[:-1], source)
			yield label, figures.number(figure, k)


def _energy(view: "View") -> "Metrics":
	"""The saved totals, which do not fall after a power cut."""
	saved, settings = view.saved, view.settings
	for way in ("import", "export"):
		name, key = way + "_watthours_total", way + "_wh"
		yield name, [("", getattr(saved.total, key))]
		yield "circuit_" + name, _counted(saved, settings, key)


def _counted(saved: "Totals", settings: "Settings", key: str) -> "Samples":
	for counters, names in ((saved.channels, settings.names), (saved.sums, settings.sum_names)):
		for name in names:
			yield _label(name), getattr(counters[name], key)


def _label(name: str, key: str = "circuit") -> str:
	name = name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
	return '{%s="%s"}' % (key, name)
