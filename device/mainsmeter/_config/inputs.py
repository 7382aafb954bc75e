"""Rules for `voltages`, `currents`, `total` and `sums`."""

from .._runtime import Any, MeterError, const
from . import REQUIRED, fill
from .settings import Sum

_MOST_VOLTAGES = const(3)
_MOST_CURRENTS = const(15)
_MOST_SUMS = const(8)

_NAME = [str, 1, 100]
VOLTAGE = {"cal": (270.0, [float, 0.001, 100_000])}
CURRENT = {
	"name": (None, _NAME),
	"was": (None, _NAME),
	"cal": (60.6, [float, 0.001, 100_000]),
	"phase_deg": (0, [float, -45, 45]),
	"voltage": (0, [int, 0, _MOST_VOLTAGES - 1]),
	"voltage_lag_deg": (0, [float, -360, 360]),
	"voltage_ratio": (1, [float, 0.1, 10]),
	"reverse": (False, bool),
	"noise_a": (0, [float, 0, 100]),
	"crosstalk": (None, list),
}
_SUM = {"name": (REQUIRED, _NAME), "was": (None, _NAME), "add": ((), list), "subtract": ((), list)}


def check(values: "dict[str, Any]") -> "list[str]":
	"""Add defaults, and return the currents' names. An `input` becomes a `pin`."""
	voltages, currents = values["voltages"] or [], values["currents"] or []
	if len(voltages) > _MOST_VOLTAGES:
		raise MeterError("voltages: there are %d; use at most %d" % (len(voltages), _MOST_VOLTAGES))
	if not 1 <= len(currents) <= _MOST_CURRENTS:
		raise MeterError("currents: there are %d; use 1 to %d" % (len(currents), _MOST_CURRENTS))
	place = "pin" if values["adc"] is None else "input"
	for key, entries, table in (("voltages", voltages, VOLTAGE), ("currents", currents, CURRENT)):
		rules: Any = dict(table)
		rules[place] = REQUIRED, [int, 0, 99]
		values[key] = [fill(entry, rules, "%s[%d]." % (key, k)) for k, entry in enumerate(entries)]
		for entry in values[key]:
			entry["pin"] = entry.pop(place)
	names: list[str] = []
	for k, current in enumerate(values["currents"]):
		where = "currents[%d]" % k
		current["name"] = current["name"] or "i%d" % (k + 1)
		_claim(current["name"], names, where)
		_check_current(current, len(voltages), where)
	if values["total"] is None:
		values["total"] = names
	return names


def sums(values: "dict[str, Any]", names: "list[str]") -> "list[Sum]":
	given = values["sums"] or []
	if len(given) > _MOST_SUMS:
		raise MeterError("sums: there are %d; use at most %d" % (len(given), _MOST_SUMS))
	values["sums"] = [fill(entry, _SUM, "sums[%d]." % k) for k, entry in enumerate(given)]
	taken = names[:]
	for k, entry in enumerate(values["sums"]):
		_claim(entry["name"], taken, "sums[%d]" % k)
	parts = []
	for k, entry in enumerate(values["sums"]):
		where = "sums[%d]" % k
		add = indices(entry["add"], taken, where + ".add")
		subtract = indices(entry["subtract"], taken, where + ".subtract")
		if not add + subtract:
			raise MeterError('%s: it is empty; name some currents in "add"' % where)
		if len(set(add + subtract)) < len(add + subtract):
			raise MeterError("%s: it names a current twice; name each once" % where)
		parts.append([(index, 1) for index in add] + [(index, -1) for index in subtract])
	return [Sum(taken[k], _weights([k], parts, taken)) for k in range(len(names), len(taken))]


def _weights(path: "list[int]", parts: "list[Any]", names: "list[str]") -> "list[int]":
	"""How often each current counts in the last circuit of a `path`, which others have named."""
	currents, last = len(names) - len(parts), path[-1]
	if last in path[:-1]:
		circle = " names ".join(names[k] for k in path[path.index(last) :])
		raise MeterError(
			"sums[%d]: %s, in a circle; name currents there" % (last - currents, circle)
		)
	weights = [0] * currents
	for index, sign in parts[last - currents]:
		if index < currents:
			weights[index] += sign
		else:
			weights = [
				a + sign * b for a, b in zip(weights, _weights(path + [index], parts, names))
			]
	return weights


def earlier_names(values: "dict[str, Any]") -> "dict[str, str]":
	"""Take each `was` out of its circuit, and give them by name."""
	names = [entry["name"] for entry in values["currents"] + values["sums"]]
	found: dict[str, str] = {}
	for key in ("currents", "sums"):
		for k, entry in enumerate(values[key]):
			was = entry.pop("was")
			if was in names or was in found.values():
				raise MeterError(
					"%s[%d].was: %s is in use, and its counter can go to one circuit only; remove "
					"it, or rename in two deploys" % (key, k, was)
				)
			if was:
				found[entry["name"]] = was
	return found


def indices(given: "list[Any]", names: "list[str]", where: str) -> "list[int]":
	for name in given:
		if name not in names:
			shown = name if str(name) == str(name).strip() else '"%s"' % name  # for spaces
			known = ", ".join(names)
			raise MeterError("%s: no current is named %s; use %s" % (where, shown, known))
	return [names.index(name) for name in given]


def _check_current(current: "dict[str, Any]", voltages: int, where: str) -> None:
	if (k := current["voltage"]) >= max(1, voltages):
		raise MeterError("%s.voltage: there is no voltages[%d]; the first is 0" % (where, k))
	current["voltage_lag_deg"] %= 360
	parts = current["crosstalk"]
	if parts is not None and not (
		len(parts) == 2 and all(type(part) in (int, float) and abs(part) < 1 for part in parts)
	):
		raise MeterError("%s.crosstalk: remove it, and use meter.calibrate(zero=True)" % where)


def _claim(name: str, taken: "list[str]", where: str) -> None:
	if name in taken:
		raise MeterError("%s.name: %s is used twice; rename one" % (where, name))
	taken.append(name)
