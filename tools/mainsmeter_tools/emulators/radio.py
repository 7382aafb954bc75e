"""An emulated Pico W whose radio reaches loopback and nothing else.

As it comes, rp2040py's model of the radio relays to any host, and DNS to a public server.
Here a `Router` takes the relay's place before the first instruction runs.
"""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

from .pico import Converter, Pico

# isort: split
from rp2040py.boards import BOARDS
from rp2040py.external.cyw43 import Cyw43439

from .router import Router

SSID = "RP2040PY-GUEST"  # the model takes any password


class PicoW(Pico):
    """The board reaches `ports` of this computer's loopback at `router.HOST`."""

    def __init__(
        self,
        image: Path,
        files: Mapping[str, bytes] | None = None,
        convert: Converter = lambda pin, seconds: 2048,
        ports: Iterable[int] = (),
    ) -> None:
        chip = Cyw43439()
        self.router = Router(partial(_deliver, chip.bus), ports)
        stock = BOARDS["pico_w"]
        extras = [extra for extra in stock.extras if extra is not Cyw43439]
        board = dataclasses.replace(stock, extras=(*extras, lambda: _Radio(chip, self.router)))
        with mock.patch.dict(BOARDS, pico=board):
            super().__init__(image, files, convert)

    def step(self) -> None:
        self.router.pump()
        super().step()


def _deliver(bus: Any, frame: bytes) -> None:
    """The model gives a credit for sending with each frame that arrives, which this takes back.

    Credits are counted in a byte, so 256 to spare look like none, and the board falls silent.
    """
    bus._bus_data_credit -= 1
    bus.queue_rx_ethernet_frame(frame)


@dataclasses.dataclass
class _Radio:
    chip: Any
    router: Router

    def attach(self, mcu: Any) -> None:
        self.chip.attach(mcu)
        self.chip.bus.nat_bridge = self.router
