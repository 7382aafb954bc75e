"""Takes a capture, judges the wiring by it, and saves it."""

from pathlib import Path

from mainsmeter_tools.board import link
from mainsmeter_tools.display import canvas
from mainsmeter_tools.display.terminal import err, out
from mainsmeter_tools.errors import UserError

from . import recording, wiring
from .capture import capture, droop
from .picture import draw
from .report import report

_SHORTEST_S = 0.15  # a replay needs 125 ms if there is no voltage


def scope(port: str, seconds: float, file: Path | None, plot: Path | None) -> None:
    if not seconds >= _SHORTEST_S:
        raise UserError(f"--seconds {seconds:g} is too short; use {_SHORTEST_S} or more")
    if file:
        recording.check_path(file)
    if plot:
        canvas.check_path(plot)
    with link.connect(port) as board:
        board.find_meter()
        taken = capture(board, seconds)
        gain = droop(board, taken)
    verdicts = wiring.check(taken)
    out.print(report(taken, verdicts))
    if file:
        recording.save(taken, gain, file)
        err.print(f"Saved {file}. Replay it with the board's mainsmeter.json as --config.")
    if plot:
        canvas.save(lambda figure: draw(figure, taken, verdicts), plot)
