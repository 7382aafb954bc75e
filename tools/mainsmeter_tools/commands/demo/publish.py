"""`mainsmeter demo --publish`: the simulated house, sent to the user's own broker."""

import itertools
import signal
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mainsmeter import _service
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import err
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.simulation import adc, house
from mainsmeter_tools.simulation.live import Live, for_this_computer

_RATE_HZ = 2000
_BLOCK_FRAMES = 200
_BITS = 12


def publish(path: Path) -> None:
    settings = config_file.check(_config(path), path, wired=False)
    service, sampler = _service.fed(settings, 10**12 // _RATE_HZ, _BITS)
    service.withdraw()
    live = Live(service)
    with _asked_to_stop() as cancelled:
        try:
            live.connect(cancelled)
            err.print("The figures are a simulated house's. Ctrl-C stops, and removes its sensors.")
            for block in itertools.cycle(_story()):
                if cancelled():
                    break
                sampler.feed(block, _BLOCK_FRAMES)
                live.keep_pace(_BLOCK_FRAMES / _RATE_HZ)
        finally:
            problem = live.stop()
    if problem:
        raise UserError(f"its sensors were not removed; run this again to remove them. {problem}")
    if settings["mqtt"]:
        err.print("Its sensors are removed.")


def _config(path: Path) -> dict[str, Any]:
    """The house's inputs, with the outputs of the user's file."""
    given = config_file.read(path)
    if not isinstance(given, dict):
        raise UserError(f"{path}: the config must be an object in {{ }}")
    config = house.CONFIG | {key: given[key] for key in ("serial", "mqtt") if key in given}
    config["voltages"] = [entry | {"pin": 0} for entry in config["voltages"]]
    config["currents"] = [entry | {"pin": 1} for entry in config["currents"]]
    mqtt = config_file.check(config, path, wired=False)["mqtt"]
    if mqtt and mqtt["ca"] and (beside := path.parent / Path(mqtt["ca"]).name).is_file():
        config["mqtt"] = config["mqtt"] | {"ca": str(beside)}
    return for_this_computer(config, "-demo")


def _story() -> Iterator["array[int]"]:
    signals = house.SIGNALS.values()
    for first in range(0, house.STORY_S * _RATE_HZ, _BLOCK_FRAMES):
        moments = (frame / _RATE_HZ for frame in range(first, first + _BLOCK_FRAMES))
        yield array("H", [adc.ideal(volts(moment)) for moment in moments for volts in signals])


@contextmanager
def _asked_to_stop() -> Iterator[Callable[[], bool]]:
    """As an exception, Ctrl-C could break the connection that is needed to clear up."""
    caught: list[int] = []
    usual = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
