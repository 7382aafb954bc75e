"""The network that MQTT, the web page and the clock share."""

import sys

from ..._runtime import MeterError
from ..._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from ..._config.settings import Settings
    from .base import Network


def open_network(settings: "Settings") -> "Network":
    """A board's Wi-Fi, or else the network that a computer has already."""
    if settings["wifi"] and _has_radio():
        from .wifi import Wifi

        return Wifi(settings)
    from .base import Network

    return Network(settings)


def _has_radio() -> bool:
    try:
        __import__("network")
    except ImportError:
        if sys.platform == "rp2":
            raise MeterError("this firmware has no Wi-Fi; install MicroPython's W build")
        return False
    return True
