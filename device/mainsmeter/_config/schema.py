"""Checking one JSON object against a table of `key: (default, rule)`.

A rule is a type, a tuple of choices, or [type, least, most].
"""

from .._runtime import MeterError
from .._runtime.compat import Any

REQUIRED = ...
_KINDS = {
    bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes",
    list: "a list in [ ]", dict: "an object in { }",
}  # fmt: skip


def fill(given: Any, rules: "dict[str, Any]", where: str) -> "dict[str, Any]":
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


def _check_value(value: Any, rule: Any, where: str) -> None:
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
