"""A diverter on the fake board, with heaters that answer its pins."""

import contextlib
from functools import partial
from types import SimpleNamespace

import mainsmeter
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.simulation import diverting
from mainsmeter_tools.simulation.solar import Heater, SolarHouse

TANK = diverting.LOAD_PINS[0]


@contextlib.contextmanager
def diverter(surplus_w, watts=(3000,), sampler="timer", weaker=1, hz=50, more=None, **divert):
    """`surplus_w` is a number, or a function of the time. `more` is more config."""
    config = diverting.config(sampler, watts, **divert)
    config |= {"rate_hz": 1000} if sampler == "timer" else {}
    with FakeBoard({}, noise_steps=0.5) as board:
        heaters = [
            Heater(each * weaker, partial(board._pio.level, pin))
            for each, pin in zip(watts, diverting.LOAD_PINS, strict=False)
        ]
        surplus = surplus_w if callable(surplus_w) else lambda seconds: surplus_w
        house = SolarHouse(surplus, heaters, divert.get("packet_j", 3600), hz)
        board.signals.update(diverting.signals(config, house))
        meter = mainsmeter.start(config | (more or {}))
        yield SimpleNamespace(
            board=board,
            house=house,
            meter=meter,
            loads=lambda: meter.status()["divert"]["loads"],
            edges=lambda pin=TANK: board._pio.edges(pin),
            over=partial(over, board, house),
        )


def over(board, house, seconds):
    """The Wh bought and sold in the next so many seconds, and then each heater's mean watts."""
    before = house.utility.bought_wh, house.utility.sold_wh, *house.heated_wh
    board.run(seconds)
    now = house.utility.bought_wh, house.utility.sold_wh, *house.heated_wh
    bought, sold, *heated = (b - a for a, b in zip(before, now, strict=True))
    return bought, sold, [wh * 3600 / seconds for wh in heated]


def reasons(rig):
    return [load["reason"] for load in rig.loads()]
