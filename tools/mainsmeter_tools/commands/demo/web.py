"""`mainsmeter demo --web`: the meter's own page, on a simulated household."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mainsmeter import _service
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import out
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation import past

from . import household
from .feeder import TURN_S, Feeder

_WIFI = {"ssid": "none", "hostname": "simulated-house"}  # the page takes its title from this
_KEPT = ("sums", "total", "assumed_volts", "netting_wh", "net_phases", "tariff", "divert")
_KEPT_OF_A_CURRENT = ("name", "kind", "voltage", "voltage_lag_deg", "voltage_ratio")
_USUAL_CURRENTS = 6  # with more, the head start is shorter, since it takes longer
_PAST_S = 70 * 86_400
_HEAD_START_S = 60  # measured at full speed, so that the page opens with something to draw
_DIP_AT_S = 20
_NAP_S = 0.005


def serve(port: int, path: Path | None = None) -> None:
    """Until Ctrl-C. The circuits are those of a config file, if one is given."""
    given = config_file.check(config_file.read(path), path, wired=False).given if path else None
    with contextlib.suppress(KeyboardInterrupt), running(port, given=given) as demo:
        out.print("A simulated house, measured and served by the real device code.")
        out.print(f"Open {demo.url} in a browser. Ctrl-C ends it.", soft_wrap=True)
        while True:
            demo.keep_up()
            time.sleep(_NAP_S)


@contextlib.contextmanager
def running(
    port: int, head_start_s: float = _HEAD_START_S, given: dict[str, Any] | None = None
) -> Iterator["Demo"]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        config = _circuits(given or household.CONFIG)
        config |= {"web": {"port": port}, "history": {}, "wifi": _WIFI}
        settings = _service.check_config(config, wired=False)
        house = household.Household(settings)
        began = int(time.time() - head_start_s * min(1, _USUAL_CURRENTS / len(settings.names)))
        past.fill(config, began - _PAST_S, began, house.watts)
        feeder = Feeder(config)
        try:
            yield Demo(feeder, house, port, began)
        finally:
            feeder.service.meter.stop()
            _service.set_time(None)


def _circuits(given: dict[str, Any]) -> dict[str, Any]:
    """A config's circuits, with perfect sensors. Nothing else is taken, so it contacts nobody."""
    config = {key: given[key] for key in _KEPT if key in given}
    voltages = len(given.get("voltages", []))
    config["voltages"] = [{"pin": pin, "cal": 270} for pin in range(voltages)]
    config["currents"] = [
        {key: current[key] for key in _KEPT_OF_A_CURRENT if key in current}
        | {"pin": pin, "cal": 90}
        for pin, current in enumerate(given["currents"], voltages)
    ]
    return config


class Demo:
    def __init__(self, feeder: Feeder, house: household.Household, port: int, began: float) -> None:
        self.url = feeder.service.meter.status()["outputs"]["web"]["url"]
        if not self.url:
            raise UserError(f"port {port} is taken or not allowed; choose another with --web-port")
        self._feeder, self._house = feeder, house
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
        settings = self._feeder.service.view.settings
        powers = self._house.powers(np.array([self._began + seconds]))[:, 0]
        volts = 234 - settings.total.of(list(powers.real)) / 900
        amps = [
            power
            / volts
            / each["voltage_ratio"]
            * np.exp(-1j * np.radians(each["voltage_lag_deg"]))
            for power, each in zip(powers, settings["currents"], strict=True)
        ]
        dipping = _DIP_AT_S <= seconds < _DIP_AT_S + 3 * TURN_S
        cold = self._house.is_cold(np.array([self._began + seconds]))[0]
        relays = [
            (load["pin"], self._house.shares(load) * load["watts"] / volts * cold)
            for load in self._house.loads
        ]
        self._feeder.turn(196 if dipping else volts, amps, relays)
