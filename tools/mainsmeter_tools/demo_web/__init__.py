"""`mainsmeter demo --web`: the meter's own page, on a simulated household."""

import contextlib
import tempfile
import time
from collections.abc import Iterator

import numpy as np

from mainsmeter import _service

from ..errors import UserError
from ..simulation import past
from ..terminal import out
from . import household
from .feeder import TURN_S, Feeder

_WIFI = {"ssid": "none", "hostname": "simulated-house"}  # the page takes its title from this
_PAST_S = 70 * 86_400
_HEAD_START_S = 60  # measured at full speed, so that the page opens with something to draw
_DIP_AT_S = 20
_NAP_S = 0.005


def serve(port: int) -> None:
    """Until Ctrl-C."""
    with contextlib.suppress(KeyboardInterrupt), running(port) as demo:
        out.print("A simulated house, measured and served by the real device code.")
        out.print(f"Open {demo.url} in a browser. Ctrl-C ends it.", soft_wrap=True)
        while True:
            demo.keep_up()
            time.sleep(_NAP_S)


@contextlib.contextmanager
def running(port: int, head_start_s: float = _HEAD_START_S) -> Iterator["Demo"]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        config = household.CONFIG | {"web": {"port": port}, "history": {}, "wifi": _WIFI}
        began = int(time.time() - head_start_s)
        past.fill(config, began - _PAST_S, began, household.watts)
        feeder = Feeder(config)
        try:
            yield Demo(feeder, port, began)
        finally:
            feeder.service.meter.stop()
            _service.set_time(None)


class Demo:
    def __init__(self, feeder: Feeder, port: int, began: float) -> None:
        self.url = feeder.service.meter.status()["outputs"]["web"]["url"]
        if not self.url:
            raise UserError(f"port {port} is taken or not allowed; choose another with --web-port")
        self._feeder = feeder
        self._began = began  # the Unix time of the first sample
        self.keep_up()

    def keep_up(self) -> None:
        """Measure up to the present, and answer whoever is waiting."""
        feeder = self._feeder
        behind_s = time.time() - self._began - feeder.seconds
        if behind_s > 1200:  # the computer has slept
            self._began += behind_s
        while self._began + feeder.seconds < time.time():
            self._turn()
        feeder.service.attend_outputs()

    def _turn(self) -> None:
        seconds = self._feeder.seconds
        _service.set_time(round(self._began + seconds))  # catching up is faster than the clock
        watts = household.watts(np.array([self._began + seconds]))[:, 0]
        volts = 234 - watts[0] / 900
        amps = watts / volts * (1 - 1j * np.tan(np.radians(household.LAG_DEG)))
        amps[0] += 1j * amps[1:].imag.sum()
        dipping = _DIP_AT_S <= seconds < _DIP_AT_S + 3 * TURN_S
        self._feeder.turn(196 if dipping else volts, amps)
