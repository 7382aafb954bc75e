"""The device's own outputs, run on this computer in real time."""

import io
import platform
import sys
import time
import zlib
from collections.abc import Callable
from typing import Any

from mainsmeter._service import Service
from mainsmeter_tools.display.terminal import err, warn
from mainsmeter_tools.errors import UserError

_LONGEST_NODE = 40
_NAP_S = 0.005
_LEFT_OUT = ("wifi", "web", "modbus", "divert")


def for_this_computer(config: dict[str, Any], suffix: str) -> dict[str, Any]:
    """No radio, UART, server or relay. The node gains `suffix`, so it is never a live meter's."""
    if "serial" not in config and "mqtt" not in config:
        raise UserError(
            '--publish needs an output; give --config a file with "serial": {} or "mqtt" in it'
        )
    config = {key: value for key, value in config.items() if key not in _LEFT_OUT}
    if "serial" in config:
        config["serial"] = {}
    if "mqtt" in config:
        node = config["mqtt"].get("node", f"mainsmeter-{zlib.crc32(platform.node().encode()):08x}")
        config["mqtt"] = config["mqtt"] | {"node": node[: _LONGEST_NODE - len(suffix)] + suffix}
    return config


class Live:
    """It holds the samples back until their time: dashboards stamp figures as they arrive."""

    def __init__(self, service: Service) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(newline="")  # Windows would add a second CR to each line
        self._service = service
        self._due = 0.0
        self._told = ""

    def connect(self, cancelled: Callable[[], bool] = lambda: False) -> None:
        while not cancelled():
            self._attend()
            if problem := self._problem():
                raise UserError(problem)
            if all(output["state"] == "working" for output in self._outputs().values()):
                if mqtt := self._outputs().get("mqtt"):
                    err.print(f"Publishing in real time as {mqtt['node']}.")
                break
            time.sleep(_NAP_S)
        self._due = time.monotonic()

    def keep_pace(self, fed_s: float) -> None:
        """Let the outputs work until the samples that were just fed have had their time."""
        self._service.ledger.save()  # outputs send only saved totals
        self._due += fed_s
        self._attend()
        while time.monotonic() < self._due:
            time.sleep(_NAP_S)
            self._attend()
        problem = self._problem()
        if problem != self._told:
            warn(problem or "Publishing again.")
            self._told = problem

    def stop(self) -> str:
        """Returns what kept the outputs from finishing, if anything did."""
        self._service.meter.stop()
        sys.stdout.flush()
        return self._problem()

    def _attend(self) -> None:
        self._service.attend_outputs()
        sys.stdout.flush()

    def _outputs(self) -> dict[str, dict[str, Any]]:
        return dict(self._service.meter.status()["outputs"])

    def _problem(self) -> str:
        outputs = self._outputs().items()
        return "; ".join(f"{name}: {each['problem']}" for name, each in outputs if each["problem"])
