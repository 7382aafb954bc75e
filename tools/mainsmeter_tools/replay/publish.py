"""`mainsmeter replay --publish`: the device's own outputs, fed from a recording in real time."""

import dataclasses
import io
import platform
import sys
import time
import zlib
from typing import Any

from mainsmeter import Meter
from mainsmeter._service import Service

from ..errors import UserError
from ..on_board.player import Player
from ..terminal import err, warn
from .job import Job
from .runtimes import Results, on_cpython

_SUFFIX = "-replay"
_LONGEST_NODE = 40
_NAP_S = 0.005


def publishing(job: Job) -> Results:
    config = _for_this_computer(job.plan["config"])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # Windows would add a second CR to each line
    pacer = _Pacer(job.recording.rate_hz)
    try:
        yield from on_cpython(dataclasses.replace(job, plan=job.plan | {"config": config}), pacer)
    finally:
        if pacer.meter:
            pacer.meter.stop()
    sys.stdout.flush()
    if pacer.meter and (problem := _problem(pacer.meter)):
        raise UserError(f"the last figures were not sent. {problem}")


def _for_this_computer(config: dict[str, Any]) -> dict[str, Any]:
    """No radio and no UART, and never the node of a live meter."""
    if "serial" not in config and "mqtt" not in config:
        raise UserError(
            '--publish needs an output; give --config a file with "serial": {} or "mqtt" in it'
        )
    config = {key: value for key, value in config.items() if key != "wifi"}
    if "serial" in config:
        config["serial"] = {}
    if "mqtt" in config:
        node = config["mqtt"].get("node", f"mainsmeter-{zlib.crc32(platform.node().encode()):08x}")
        config["mqtt"] = config["mqtt"] | {"node": node[: _LONGEST_NODE - len(_SUFFIX)] + _SUFFIX}
    return config


def _problem(meter: Meter) -> str:
    outputs = meter.status()["outputs"]
    return "; ".join(f"{name}: {s['problem']}" for name, s in outputs.items() if s["problem"])


def _attend(service: Service) -> None:
    service.attend_outputs()
    sys.stdout.flush()


class _Pacer:
    """Holds each block back until its time: dashboards stamp figures as they arrive."""

    def __init__(self, rate_hz: float) -> None:
        self.meter: Meter | None = None
        self._rate_hz = rate_hz
        self._due = 0.0
        self._told = ""

    def __call__(self, player: Player, frames: int) -> None:
        meter, service = player.meter, player.service
        if not self.meter:
            self.meter = meter
            self._connect(service)
            self._due = time.monotonic()
        service.ledger.save()  # outputs send only saved totals
        self._due += frames / self._rate_hz
        _attend(service)
        while time.monotonic() < self._due:
            time.sleep(_NAP_S)
            _attend(service)
        problem = _problem(meter)
        if problem != self._told:
            warn(problem or "Publishing again.")
            self._told = problem

    def _connect(self, service: Service) -> None:
        meter = service.meter
        while True:
            _attend(service)
            if problem := _problem(meter):
                raise UserError(problem)
            mqtt = meter.status()["outputs"].get("mqtt")
            if not mqtt or mqtt["connected"]:
                break
            time.sleep(_NAP_S)
        if mqtt:
            err.print(f"Publishing in real time as {mqtt['node']}.")
