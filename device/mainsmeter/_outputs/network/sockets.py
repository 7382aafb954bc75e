"""Sockets that never wait, and a clock in milliseconds, from whichever runtime this is."""

import sys

from ..._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING or sys.implementation.name != "cpython":
    from .sockets_micropython import *  # noqa: F403
else:
    from .sockets_cpython import *  # noqa: F403
