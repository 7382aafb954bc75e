from typing import Annotated

from typer import Option

from .options import Port


def calibrate(
    port: Port = "auto",
    channel: Annotated[
        list[str] | None, Option(help="A current's name; else each. May be repeated.")
    ] = None,
    seconds: Annotated[float, Option(min=0.1, max=60, help="For each measurement.")] = 2,
) -> None:
    """Calibrate a running board against a multimeter, step by step."""
    from mainsmeter_tools.board.link import connect
    from mainsmeter_tools.commands.calibrate.board import Board
    from mainsmeter_tools.commands.calibrate.guide import Guide

    with connect(port) as link:
        Guide(Board(link, seconds)).run(channel or ())
