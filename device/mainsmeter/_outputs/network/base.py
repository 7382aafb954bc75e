"""What every network offers its users."""

from ..._runtime.compat import TYPE_CHECKING
from ..task import Task
from . import sockets

if TYPE_CHECKING:
    from collections.abc import Generator

    from ..._config.settings import Settings
    from ..._runtime.compat import Any


class Network(Task):
    """As it stands, this is a computer's: always up, and served on loopback only."""

    listen_on = "127.0.0.1"

    def __init__(self, settings: "Settings") -> None:
        super().__init__()
        self.up = True
        self.address = "127.0.0.1"
        self.hostname: str = (settings["wifi"] and settings["wifi"]["hostname"]) or "mainsmeter"

    @property
    def ready(self) -> bool:
        return self.up

    def heard(self) -> None:
        """Say that something has arrived, so the link carries traffic. It takes no heap."""

    def resolve(self, host: str, port: int) -> "Generator[bool, None, Any]":
        """Steps that end with an address for a socket, or with an OSError."""
        yield True
        return sockets.resolve(host, port)

    def rssi_dbm(self) -> "int | None":
        """The signal's strength, where there is a radio."""
        return None

    def status(self) -> "dict[str, Any]":
        return {
            "connected": self.up,
            "address": self.address,
            "hostname": self.hostname,
            "rssi_dbm": self.rssi_dbm(),
            "problem": self.problem,
        }
