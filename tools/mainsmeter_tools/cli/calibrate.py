import math
from typing import Annotated, Any

import typer

from ..errors import UserError
from ..terminal import out, warn
from .options import Port


def calibrate(
    port: Port = "auto",
    channel: Annotated[str | None, typer.Option(help="One current's name; else each.")] = None,
    seconds: Annotated[float, typer.Option(min=0.1, max=60, help="For each measurement.")] = 2,
) -> None:
    """Calibrate a running board against a multimeter, step by step."""
    from ..link import Unplugged, connect

    with connect(port) as link:
        link.find_meter()
        names = link.ask("_service.view.settings.names")
        has_voltage = link.ask("bool(_service.view.settings['voltages'])")
        if channel is not None and channel not in names:
            raise UserError(f"no current is named {channel}; use one of {', '.join(names)}")

        def solve(**arguments: Any) -> bool:
            """Returns False if the board refused and the user wants to try again."""
            arguments["seconds"] = seconds
            try:
                solved = link.ask(f"_meter.calibrate(**{arguments!r})", timeout_s=60 + 40 * seconds)
            except Unplugged:
                raise
            except UserError as refusal:
                warn(str(refusal))
                if typer.confirm("Try again?", default=True):
                    return False
                raise UserError(
                    "calibration stopped; the steps before this one are saved"
                ) from None
            out.print("Saved: " + ", ".join(_show(*item) for item in sorted(solved.items())))
            return True

        for name in names if channel is None else [channel]:
            out.print(f"\nCurrent {name}", style="bold")
            while typer.confirm("1. Is the clamp off its wire, to measure noise? (n skips)", True):
                if solve(channel=name, zero=True):
                    break
            out.print("2. Clip it around one wire of a kettle or a heater, and switch that on.")
            while True:
                volts = _figure("Volts on the multimeter") if has_voltage else None
                amps = _figure("Amps on the multimeter")
                if (volts is None and amps is None) or solve(channel=name, volts=volts, amps=amps):
                    break
        out.print(link.run("print(_meter.read())").replace("\r", "").rstrip(), soft_wrap=True)


def _show(key: str, value: float | bool) -> str:
    if isinstance(value, bool):
        return "reverse (the clamp is on backwards)" if value else "not reversed"
    return f"{key} {value:.5g}"


def _figure(question: str) -> float | None:
    while answer := typer.prompt(f"{question} (Enter skips)", "", show_default=False).strip():
        try:
            figure = float(answer.upper().rstrip("VA ").replace(",", "."))
        except ValueError:
            figure = math.nan
        if 0 < figure < 1e6:
            return figure
        warn("Type a number above 0, such as 230.4.")
    return None
