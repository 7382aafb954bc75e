"""Configs as people type them. Loaded only for one that the strict reader or rules refuse."""

import os

from .._runtime import Any, MeterError, const

_QUOTE = const(34)
_BACKSLASH = const(92)
_SPACE = const(32)
_WORDS = ("board", "sampler", "offset_filter", "chip", "kind")  # in any case or spacing
_ADDRESSES = ("host", "ntp", "node", "hostname", "country", "discovery_prefix")


def without_comments(text: str) -> str:
	"""With spaces in place of `//`, `#` and `/* */`, so that an error still names its line."""
	data = text.encode()
	plain, at = bytearray(data), 0
	while at < len(data):
		if data[at] == _QUOTE:
			at = _past_string(data, at)
			continue
		end = _past_comment(data, at)
		for k in range(at, end):
			plain[k] = min(data[k], _SPACE)  # line ends stay
		at = max(end, at + 1)
	return str(plain, "utf-8")


def without_last_commas(text: str) -> str:
	"""With no comma after the last item of an object or a list."""
	data = text.encode()
	plain, at = bytearray(data), 0
	previous, comma_at = b"", 0
	while at < len(data):
		mark = data[at : at + 1]
		if mark in b"}]" and comma_at:
			plain[comma_at] = _SPACE
		if data[at] > _SPACE:
			comma_at = at if mark == b"," and previous not in b"{[," else 0
			previous = mark
		at = _past_string(data, at) if data[at] == _QUOTE else at + 1
	return str(plain, "utf-8")


def keep_comments(path: str, data: bytes, text: str) -> None:
	"""Before a file is rewritten: copy its `data` to a new name, if its `text` has comments."""
	try:
		if without_comments(text) == text:
			return
	except ValueError:  # one of them has no end
		pass
	number = 1
	while _exists("%s.%d.bak" % (path, number)):
		number += 1
	with open("%s.%d.bak" % (path, number), "wb") as copy:
		copy.write(data)
	name = path.rpartition("/")[2]
	print("mainsmeter: the config with your comments is kept as %s.%d.bak" % (name, number))


def tidy(value: Any, key: str = "") -> Any:
	"""A copy, with keys and words spelled as the rules have them, and 26 for 26.0.

	Names and passwords are left exactly as they are.
	"""
	if isinstance(value, dict):
		return _tidy_object(value)
	if isinstance(value, list):
		return [tidy(item) for item in value]
	if isinstance(value, float) and abs(value) < 1e9 and value == int(value):
		return int(value)
	if isinstance(value, str) and key in _WORDS:
		return _board(value) if key == "board" else _squeezed(value)
	return value.strip() if isinstance(value, str) and key in _ADDRESSES else value


def _exists(path: str) -> bool:
	try:
		return bool(os.stat(path))
	except OSError:
		return False


def _past_string(data: bytes, at: int) -> int:
	at += 1
	while at < len(data) and data[at] != _QUOTE:
		at += 2 if data[at] == _BACKSLASH else 1
	return at + 1


def _past_comment(data: bytes, at: int) -> int:
	"""`at` itself, if no comment begins there."""
	mark = data[at : at + 2]
	if mark == b"/*":
		end = data.find(b"*/", at + 2)
		if end < 0:
			raise ValueError("a /* comment has no end")
		return end + 2
	if mark == b"//" or mark[:1] == b"#":
		while data[at : at + 1] not in b"\r\n":  # the file's end is in it too, being empty
			at += 1
	return at


def _tidy_object(given: "dict[Any, Any]") -> "dict[str, Any]":
	tidied = {}
	for typed, value in given.items():
		key = str(typed).replace("\xa0", " ").strip().lower()
		if key in tidied:
			raise MeterError("%s: it is given twice; remove one" % key)
		tidied[key] = tidy(value, key)
	return tidied


def _squeezed(typed: str) -> str:
	return "".join(letter for letter in typed.lower() if letter not in " \t\xa0-_")


def _board(typed: str) -> str:
	from mainsmeter_boards import NAMES

	for name in NAMES:
		if _squeezed(name) == _squeezed(typed):
			return name
	return typed
