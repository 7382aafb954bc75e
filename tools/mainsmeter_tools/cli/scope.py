from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import UserError
from ..terminal import err, out
from .options import Port

_SHORTEST_S = 0.15  # a replay needs 125 ms if there is no voltage


def scope(
    file: Annotated[Path | None, Argument(help="Save the samples as a recording.")] = None,
    port: Port = "auto",
    plot: Annotated[Path | None, Option(metavar="PNG", help="Draw the samples.")] = None,
    seconds: Annotated[float, Option(metavar="N", help="How long to capture.")] = 0.2,
) -> None:
    """Capture a running board's raw samples, and check its wiring. The meter goes on."""
    from ..link import connect
    from ..pictures import canvas
    from ..scope import recording, wiring
    from ..scope.capture import capture, droop
    from ..scope.picture import draw
    from ..scope.report import report

    if not seconds >= _SHORTEST_S:
        raise UserError(f"--seconds {seconds:g} is too short; use {_SHORTEST_S} or more")
    if file:
        recording.check_path(file)
    if plot:
        canvas.check_path(plot)
    with connect(port) as link:
        link.find_meter()
        taken = capture(link, seconds)
        gain = droop(link, taken)
    verdicts = wiring.check(taken)
    out.print(report(taken, verdicts))
    if file:
        recording.save(taken, gain, file)
        err.print(f"Saved {file}. Replay it with the board's mainsmeter.json as --config.")
    if plot:
        canvas.save(lambda figure: draw(figure, taken, verdicts), plot)
