"""The figures in Prometheus's text format, with each metric's lines together.

Few ask for them, and seldom, so this is borrowed.
"""

from ..._metering.reading import FLAGS
from ..._runtime import TYPE_CHECKING
from .. import dump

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
	"flag": "1 while the latest reading has this flag",
	"frequency_hertz": "Frequency of the mains",
	"power_watts": "Real power, with import positive",
	"current_amperes": "RMS current",
	"apparent_power_voltamperes": "RMS volts times RMS amps",
	"reactive_power_vars": "Reactive power",
	"power_factor": "Real power over apparent power",
	"voltage_volts": "RMS voltage",
	"import_watthours_total": "Energy imported, as last saved",
	"export_watthours_total": "Energy exported, as last saved",
	"cycles_total": "Mains cycles since the start",
	"lost_samples_total": "Samples lost since the start",
	"faults_total": "Internal faults that the meter has recovered from",
	"problems": "Problems that the meter names now",
	"divert_on": "1 while the load takes the surplus",
	"divert_share_ratio": "Part of the last 5 to 10 s for which the load was on",
	"divert_off_reason": "1, with why the load is off",
}


def lines(text: "Any", view: "View") -> "Generator[None, None, None]":
	for name, samples in _metrics(view):
		kind = "counter" if name.endswith("_total") else "gauge"
		plain = name.replace("circuit_", "")
		whose = "" if plain == name else ", for each circuit"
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
	if "divert" in status:
		loads = [(_label(load["name"], "load"), load) for load in status["divert"]["loads"]]
		yield "divert_on", [(label, int(not load["reason"])) for label, load in loads]
		yield "divert_share_ratio", [(label, load["share"]) for label, load in loads]
		off = [(label[:-1], load["reason"]) for label, load in loads if load["reason"]]
		yield "divert_off_reason", [('%s,reason="%s"}' % each, 1) for each in off]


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
