"""Printing without holding up a soft timer. Every version needs it on an ESP32.

Its console is a UART with room for 128 bytes, and no callback runs while a print waits for more.
"""

import time

from ..compat import const

_PIECE = const(40)
_PIECE_MS = const(4)  # in which 115200 baud carries 46 bytes


def say(text: str) -> None:
    """As `print`, but no faster than the wire."""
    text += "\n"
    for at in range(0, len(text), _PIECE):
        piece = text[at : at + _PIECE]
        print(piece, end="")
        time.sleep_ms(len(piece) * _PIECE_MS // _PIECE or 1)
