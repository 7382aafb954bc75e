"""Looking up a name in steps. The firmware's own look-up stops everything until it ends."""

import os

from ..._runtime.compat import TYPE_CHECKING, const
from . import sockets
from .waiting import exchange

if TYPE_CHECKING:
    from collections.abc import Generator

PORT = 53
MULTICAST = ("224.0.0.251", 5353)  # whoever owns a name in .local answers here
_ONE_RECURSIVE_QUESTION = b"\1\0\0\1\0\0\0\0\0\0"
_IPV4 = b"\0\1"
_INTERNET = b"\0\1"
_HEADER_BYTES = const(12)
_POINTER = const(0xC0)


def look_up(name: str, server: str) -> "Generator[bool, None, str | None]":
    """Ends with the dotted address, or None if there is no such name. Silence is an OSError."""
    labels = name.rstrip(".").encode().split(b".")
    nonce = os.urandom(2)
    spelt = b"".join(bytes((len(label),)) + label for label in labels)
    question = nonce + _ONE_RECURSIVE_QUESTION + spelt + b"\0" + _IPV4 + _INTERNET
    host, port = MULTICAST if labels[-1].lower() == b"local" else (server, PORT)
    yield True
    answer = yield from exchange(sockets.resolve(host, port), question)
    try:
        if answer[:2] == nonce:
            return _first_address(answer)
    except IndexError:
        pass
    raise OSError("a garbled answer")


def _first_address(answer: bytes) -> "str | None":
    questions, records = _number(answer, 4), _number(answer, 6)
    at = _HEADER_BYTES
    for _ in range(questions):
        at = _past_name(answer, at) + 4  # its type and class
    for _ in range(records):
        at = _past_name(answer, at)
        kind, size = answer[at : at + 2], _number(answer, at + 8)
        at += 10  # its type, class, lifetime and size
        if kind == _IPV4:
            return ".".join(str(answer[at + k]) for k in range(4))
        at += size
    return None


def _past_name(answer: bytes, at: int) -> int:
    while 0 < answer[at] < _POINTER:
        at += 1 + answer[at]
    return at + (2 if answer[at] else 1)


def _number(answer: bytes, at: int) -> int:
    return answer[at] << 8 | answer[at + 1]
