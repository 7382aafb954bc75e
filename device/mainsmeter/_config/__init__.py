"""The configuration. The same code checks it on the board and before a deploy.

    settings     a config that has been checked: all that stays in memory
    file         reading and writing it, as people type it and whatever editor saved it
    rules        what it may hold, with inputs, and with converters and outputs if it has those

Those rules are tables of `key: (default, rule)`, which `fill` applies. A rule is a type, a tuple of
choices, or [type, least, most].

Keep each module short. A board with the source compiles some beside a running meter, to calibrate,
and the compiler needs several times a file's size in heap.
"""

from .._runtime import TYPE_CHECKING, Any, MeterError, unload

if TYPE_CHECKING:
	from .._runtime import Any
	from .settings import Settings


FILE = "mainsmeter.json"


REQUIRED = ...
_KINDS = {
	bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes",
	list: "a list in [ ]", dict: "an object in { }",
}  # fmt: skip


def check(config: "Any", board: "str | None" = None, wired: bool = True) -> "Settings":
	"""It must suit `board`; by default, this one. A recording is not `wired`."""
	try:
		from .rules import check

		try:
			return check(config, board, wired)
		except MeterError:
			from .typed import tidy
		return check(tidy(config), board, wired)
	finally:
		unload("mainsmeter._config", "mainsmeter_boards")


def load(folder: str = "") -> "Settings":
	"""The settings in FILE, there or else in the working folder; or the board's defaults."""
	from .file import read

	config: Any = {}
	remark = ""
	for path in (folder + FILE, FILE):
		try:
			config, remark = read(path, FILE)
			break
		except OSError as error:
			if error.errno != 2:
				raise MeterError("%s cannot be read (%s); copy it again" % (FILE, error))
	settings = check(config)
	settings.problem = settings.problem or remark
	return settings


def fill(given: "Any", rules: "dict[str, Any]", where: str) -> "dict[str, Any]":
	"""A copy of one object with its defaults added, each value checked against its rule."""
	if not isinstance(given, dict):
		raise MeterError("%s: must be %s" % (where.rstrip(".") or "the config", _KINDS[dict]))
	for key in given:
		if key not in rules:
			known = ", ".join(sorted(rules))
			raise MeterError("%s%s: unknown key; use one of %s" % (where, key, known))
	values = {}
	for key, (default, rule) in rules.items():
		if key in given:
			_check_value(given[key], rule, where + key)
		elif default is REQUIRED:
			raise MeterError("%s%s: missing; add it" % (where, key))
		values[key] = given.get(key, default)
	return values


def _check_value(value: "Any", rule: "Any", where: str) -> None:
	"""Text is never quoted back, since it may be a password."""
	if isinstance(rule, tuple):
		if value not in rule:
			raise MeterError("%s: must be one of %s" % (where, ", ".join(map(str, rule))))
		return
	kind = rule[0] if isinstance(rule, list) else rule
	if type(value) is not kind and (kind, type(value)) != (float, int):
		quoted = type(value) is str and kind in (bool, int, float)
		raise MeterError("%s: must be %s%s" % (where, _KINDS[kind], ", with no quotes" * quoted))
	if isinstance(rule, list):
		_, least, most = rule
		if kind is str and not least <= len(value) <= most:
			raise MeterError("%s: must have %d to %d characters" % (where, least, most))
		if kind is not str and not least <= value <= most:
			raise MeterError("%s: %s is out of range; use %s to %s" % (where, value, least, most))
