"""Rules for `voltages`, `currents`, `total`, `sums` and `tariff`."""

import json

from .._runtime import Any, MeterError, const
from . import REQUIRED, fill
from .settings import Sum

_MOST_VOLTAGES = const(3)
_MOST_CURRENTS = const(15)
_MOST_SUMS = const(8)
_MOST_PERIODS = const(12)
_DAY_MIN = const(1440)
_WEEK_MIN = const(7 * _DAY_MIN)
_DAYS = const(("mon", "tue", "wed", "thu", "fri", "sat", "sun"))

_NAME = [str, 1, 100]
VOLTAGE = {"cal": (270.0, [float, 0.001, 100_000])}
CURRENT = {
	"name": (None, _NAME),
	"was": (None, _NAME),
	"kind": (None, ("grid", "solar", "battery", "load")),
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
_PRICE = [float, -1_000_000, 1_000_000]
_TARIFF = {
	"currency": ("", [str, 0, 8]), "import": (REQUIRED, _PRICE), "export": (0, _PRICE),
	"daily": (0, _PRICE), "periods": ((), list),
}  # fmt: skip
_PERIOD = {
	"from": (REQUIRED, str), "to": (REQUIRED, str), "days": (_DAYS, list),
	"import": (None, _PRICE), "export": (None, _PRICE),
}  # fmt: skip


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
	# A letter each, to save heap.
	values["kinds"] = "".join((entry.pop("kind") or "-")[0] for entry in values["currents"])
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


def tariff(given: "Any") -> str:
	"""As JSON, to save heap: [currency, import, export, daily, periods].

	A period is [first minute, minutes, days from Monday 0, import, export].
	"""
	usual = fill(given, _TARIFF, "tariff.")
	if len(usual["periods"]) > _MOST_PERIODS:
		raise MeterError("tariff.periods: use at most %d" % _MOST_PERIODS)
	periods: list[Any] = []
	for k, entry in enumerate(usual["periods"]):
		where = "tariff.periods[%d]" % k
		period = _period(fill(entry, _PERIOD, where + "."), usual, where)
		for n, other in enumerate(periods):
			if _begins_in(period, other) or _begins_in(other, period):
				raise MeterError("%s: it overlaps periods[%d]; shorten one" % (where, n))
		periods.append(period)
	prices = [usual[key] for key in ("currency", "import", "export", "daily")]
	return json.dumps(prices + [periods], separators=(",", ":"))


def _period(own: "dict[str, Any]", usual: "dict[str, Any]", where: str) -> "list[Any]":
	start, end = _minute(own["from"], where + ".from"), _minute(own["to"], where + ".to")
	if start in (end, end + _DAY_MIN):
		raise MeterError('%s: it is empty; a whole day is "00:00" to "24:00"' % where)
	days = [str(day).lower() for day in own["days"]]
	if not days or any(day not in _DAYS for day in days):
		raise MeterError("%s.days: must be some of %s" % (where, ", ".join(_DAYS)))
	if own["import"] is own["export"] is None:
		raise MeterError("%s.import: missing; add it" % where)
	prices = [usual[key] if own[key] is None else own[key] for key in ("import", "export")]
	return [start, (end - start) % _DAY_MIN or _DAY_MIN, list(map(_DAYS.index, days))] + prices


def _minute(text: str, where: str) -> int:
	hour, _, minute = text.partition(":")
	digits = hour and len(minute) == 2 and not (hour + minute).strip("0123456789")
	if not digits or minute > "59" or int(hour + minute) > 2400:
		raise MeterError('%s: must be a time from "00:00" to "24:00"' % where)
	return 60 * int(hour) + int(minute)


def _begins_in(one: "list[Any]", other: "list[Any]") -> bool:
	apart = [(a - b) * _DAY_MIN + one[0] - other[0] for a in one[2] for b in other[2]]
	return any(minutes % _WEEK_MIN < other[1] for minutes in apart)
