"""Reading and writing the config file, as whatever editor saved it."""

import json
import os

from .._runtime import Any, MeterError, const

_MOST_BYTES = const(16384)


def read(path: str, name: str = "") -> "tuple[Any, str]":
	"""The file's JSON, and a remark if its encoding had to be guessed."""
	data, name = b"", name or path
	with open(path, "rb") as file:
		while len(data) <= _MOST_BYTES and (more := file.read(1024)):  # a worn heap has no 16 KiB
			data += more
	if len(data) > _MOST_BYTES:
		raise MeterError("%s is over %d bytes; is it the right file?" % (name, _MOST_BYTES))
	return parse(data, name)


def parse(data: bytes, path: str) -> "tuple[Any, str]":
	text, remark = decode(data, path)
	try:
		try:
			return _loads(text), remark
		except ValueError:
			from .typed import without_comments, without_last_commas
		return _loads(without_last_commas(without_comments(text))), remark
	except (ValueError, RuntimeError) as error:  # RuntimeError: nested past the stack
		cure = "save it as UTF-8" if remark else "check its quotes, commas and braces"
		if "\u201c" in text or "\u201d" in text:
			cure = 'use plain " quotes, not curly ones'
		elif text.lstrip().startswith("```"):
			cure = "remove the lines with ``` that were copied along with it"
		elif not text.strip():
			cure = "it is empty, so copy it again, or write {} for the defaults"
		raise MeterError("%s is not JSON (%s); %s" % (path, error, cure))


def decode(data: bytes, path: str) -> "tuple[str, str]":
	remark = ""
	if data[:2] in (b"\xff\xfe", b"\xfe\xff") or b"\0" in data[:2]:
		high = 0 if data[0] in (0, 0xFE) else 1
		text = _join([data[k + high] << 8 | data[k + 1 - high] for k in range(0, len(data) - 1, 2)])
	else:
		try:
			text = data.decode()
		except UnicodeError:
			text = _join(list(data))
			remark = "%s is not UTF-8, so it was read as Latin-1; save it as UTF-8" % path
	if text.startswith("\ufeff"):
		text = text[1:]
	return text, remark


def write(path: str, config: "dict[str, Any]") -> None:
	"""Replace the file whole, or not at all. One key a line, so that people can edit it."""
	try:
		with open(path, "rb") as old:
			data = old.read()
	except OSError:
		data = b""
	if b"/" in data or b"#" in data:
		from .typed import keep_comments

		keep_comments(path, data, decode(data, path)[0])
	lines = ['  "%s": %s' % (key, json.dumps(config[key])) for key in sorted(config)]
	replace(path, "{\n%s\n}\n" % ",\n".join(lines))


def replace(path: str, text: str) -> None:
	with open(path + ".new", "w") as file:
		file.write(text)
	getattr(os, "replace", os.rename)(path + ".new", path)


def _loads(text: str) -> Any:
	value = json.loads(text)
	return _mend(value) if "\\u" in text else value


def _join(units: "list[int]") -> str:
	"""Text from UTF-16 code units, which MicroPython cannot decode."""
	points: list[int] = []
	for unit in units:
		if unit >> 10 == 0x37 and points and points[-1] >> 10 == 0x36:
			points[-1] = 0x10000 + ((points[-1] & 1023) << 10 | unit & 1023)
		else:
			points.append(unit)
	return "".join(chr(point) for point in points)


def _mend(value: Any) -> Any:
	"""MicroPython's JSON leaves an escaped emoji as its two halves."""
	if isinstance(value, str):
		return _join([ord(letter) for letter in value])
	if isinstance(value, list):
		return [_mend(item) for item in value]
	if isinstance(value, dict):
		return {key: _mend(item) for key, item in value.items()}
	return value
