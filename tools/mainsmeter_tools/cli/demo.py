import time
from typing import Annotated

import typer

import mainsmeter

from ..errors import UserError
from ..fake import FakeBoard
from ..simulation import diverting, house
from ..simulation.solar import Heater, SolarHouse, steady
from ..tables import energy_table, events_table, show, table
from ..terminal import out
from .options import Config

# What the sky does, each for _SPELL_S, and the watts that the house then has to spare.
_SKY = {"sunrise": 0, "morning": 900, "noon": 2400, "a cloud": -300}
_SPELL_S = 6


def demo(
    web: Annotated[
        bool, typer.Option("--web", help="Serve the meter's page, with some weeks of history.")
    ] = False,
    web_port: Annotated[int, typer.Option(min=1, max=65535, help="The port for --web.")] = 8080,
    publish: Annotated[
        bool, typer.Option("--publish", help="Feed the broker in --config until Ctrl-C.")
    ] = False,
    config: Config = None,
) -> None:
    """Measure a simulated house with the real device code. Needs no board."""
    if publish and web:
        raise UserError("--publish and --web each have a house of their own; give only one")
    if publish and not config:
        raise UserError('--publish and --config go together; the file needs "mqtt" in it')
    if config and not (publish or web):
        raise UserError("--publish and --config go together; or add --web for that house's page")
    if config and publish:
        from ..demo_publish import publish as publish_house

        publish_house(config)
    elif web:
        from ..demo_web import serve

        serve(web_port, config)
    else:
        _tell_story()
        _divert_a_surplus()


def _tell_story() -> None:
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
