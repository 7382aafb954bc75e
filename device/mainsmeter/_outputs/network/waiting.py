"""Waiting, in steps, for time to pass or for a datagram's answer."""

from ..._runtime.compat import TYPE_CHECKING, const
from . import sockets

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..._runtime.compat import Any
    from ..task import Steps

SHIFT_MS = const(20)  # then the samples that have come meanwhile, and the prompt, get their turn
_FIRST_RETRY_MS = const(1000)
_LONGEST_RETRY_MS = const(60_000)
_ANSWER_MS = const(3000)
_LONGEST_ANSWER = const(512)


def since_ms(ticks: int) -> int:
    return sockets.ticks_diff(sockets.ticks_ms(), ticks)


def pause(ms: int) -> "Steps":
    began = sockets.ticks_ms()
    while since_ms(began) < ms:
        yield False


def in_shifts(steps: "Steps") -> "Steps":
    """The same work, with a rest after each SHIFT_MS, however fast the other end answers."""
    began = sockets.ticks_ms()
    for busy in steps:
        if busy and since_ms(began) < SHIFT_MS:
            yield True
        else:
            yield False
            began = sockets.ticks_ms()


def back_off(failures: int) -> "Steps":
    """No wait before the first try. After that, one that doubles up to a minute."""
    wait_ms = _FIRST_RETRY_MS << min(failures - 1, 6) if failures else 0
    return pause(min(wait_ms, _LONGEST_RETRY_MS))


def exchange(address: "Any", question: bytes) -> "Generator[bool, None, bytes]":
    """Send a datagram, and end with the first that comes back or with an OSError."""
    buffer, began = bytearray(_LONGEST_ANSWER), sockets.ticks_ms()
    link = sockets.Datagrams()
    try:
        link.sendto(question, address)
        while True:
            yield False
            # Time comes first: after a long stall, an answer may have grown old in its socket.
            if since_ms(began) > _ANSWER_MS:
                raise OSError("no answer")
            size = link.readinto(buffer)
            if size:
                return bytes(buffer[:size])
    finally:
        link.close()
