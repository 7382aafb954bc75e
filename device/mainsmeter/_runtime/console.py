"""Sharing the console with callbacks. Every MicroPython version needs both of these."""

import io
import os
import time

from .compat import const

_PIECE = const(40)
_PIECE_MS = const(4)  # in which 115200 baud carries 46 bytes


def pass_on() -> None:
    """Press Ctrl-C again. The callback must `return pass_on()`, with no jump after it.

    The firmware raises KeyboardInterrupt at the next jump in whatever bytecode is running. If that
    is a callback, it prints a traceback, and the program goes on as if no key had been pressed.
    On a slow ESP32, the meter's callbacks would swallow about two presses in five.
    """
    if not hasattr(os, "dupterm_notify"):
        raise KeyboardInterrupt  # on a computer, a callback is an ordinary call
    terminal = os.dupterm(io.BytesIO(b"\x03"))
    os.dupterm_notify(None)
    os.dupterm(terminal)


def say(text: str) -> None:
    """As `print`, but no faster than the wire.

    An ESP32's console is a UART with room for 128 bytes, and no callback runs while a print waits.
    """
    text += "\n"
    for at in range(0, len(text), _PIECE):
        piece = text[at : at + _PIECE]
        print(piece, end="")
        time.sleep_ms(len(piece) * _PIECE_MS // _PIECE or 1)
