"""Handing Ctrl-C from a callback to the user's program. Every MicroPython version needs it.

The firmware raises KeyboardInterrupt at the next jump in whatever bytecode is running. If that is
a callback, it prints a traceback, and the program goes on as if no key had been pressed.
On a slow ESP32, the meter's callbacks would swallow about two presses in five.
"""

import io
import os


def pass_on() -> None:
    """Press Ctrl-C again. The callback must `return pass_on()`, with no jump after it."""
    if not hasattr(os, "dupterm_notify"):
        raise KeyboardInterrupt  # on a computer, a callback is an ordinary call
    terminal = os.dupterm(io.BytesIO(b"\x03"))
    os.dupterm_notify(None)
    os.dupterm(terminal)
