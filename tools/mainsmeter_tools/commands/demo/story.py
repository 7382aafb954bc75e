"""The plain demo: a few seconds of a house, and then a sunny day."""

import time

import mainsmeter
from mainsmeter_tools.display.tables import energy_table, events_table, show, table
from mainsmeter_tools.display.terminal import out
from mainsmeter_tools.fake import FakeBoard
from mainsmeter_tools.simulation import diverting, house
from mainsmeter_tools.simulation.solar import Heater, SolarHouse, steady

# What the sky does, each for _SPELL_S, and the watts that the house then has to spare.
_SKY = {"sunrise": 0, "morning": 900, "noon": 2400, "a cloud": -300}
_SPELL_S = 6


def tell() -> None:
    _measure_a_house()
    _divert_a_surplus()


def _measure_a_house() -> None:
    out.print("A simulated house, measured by the real device code on a fake Pico.\n")
    with FakeBoard(house.SIGNALS, noise_steps=1) as board:
        meter = mainsmeter.start(house.CONFIG)
        board.run(0.1)
        for second in range(house.STORY_S):
            if second in house.STORY:
                out.print(f"-- {house.STORY[second]}", style="bold")
            board.run(1)
            out.print(repr(meter.average()["house"]), soft_wrap=True)
            if out.is_terminal:
                time.sleep(0.3)
        out.print(energy_table(meter.energy()))
        out.print(events_table(meter.events()))


def _divert_a_surplus() -> None:
    out.print("\nA sunny day. The surplus is diverted into a 3 kW water heater.", style="bold")
    config = diverting.config("timer", [3000], packet_j=1250)
    made = table("Sky", "surplus W", "heater W", "bought Wh", "sold Wh", "heater")
    with FakeBoard({}, noise_steps=1) as board:
        heater = Heater(3000, lambda _: board.level(diverting.LOAD_PINS[0]))
        home = SolarHouse(steady(0), [heater], 1250)
        board.signals.update(diverting.signals(config, home))
        meter = mainsmeter.start(config | {"rate_hz": 1000})
        for sky, watts in _SKY.items():
            home.surplus_w = steady(watts)
            home.utility.bought_wh = home.utility.sold_wh = home.heated_wh[0] = 0
            board.run(_SPELL_S)
            (load,) = meter.status()["divert"]["loads"]
            made.add_row(
                sky, f"{watts:,}", f"{home.heated_wh[0] * 3600 / _SPELL_S:,.0f}",
                f"{home.utility.bought_wh:.2f}", f"{home.utility.sold_wh:.2f}",
                load["reason"] or load["state"],
            )  # fmt: skip
    show(made)
