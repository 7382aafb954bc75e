import contextlib
import math
from pathlib import Path
from typing import Annotated

from typer import Option

from ..errors import UserError
from ..terminal import out
from .options import PortOrAddress


def watch(
    port: PortOrAddress = "auto",
    demo: Annotated[bool, Option("--demo", help="Watch a simulated house.")] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Log every cycle.")] = None,
    seconds: Annotated[float | None, Option(metavar="N", help="End after this long.")] = None,
) -> None:
    """Show a running board's readings live, until Ctrl-C. The meter is not restarted."""
    from ..watch import feeds
    from ..watch.lines import Lines
    from ..watch.log import Log
    from ..watch.screen import Screen

    if demo and port != "auto":
        raise UserError("give --port for a board or --demo for the simulated house, not both")
    if seconds is not None and not seconds > 0:
        raise UserError(f"--seconds {seconds:g} is no time at all; give a number above 0")
    seconds = seconds or math.inf
    feed = feeds.demo(seconds) if demo else feeds.board(port, seconds, every_cycle=bool(csv))
    live = out.is_terminal and not out.is_dumb_terminal
    view = Screen("simulated house" if demo else port) if live else Lines()

    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        log = stack.enter_context(contextlib.closing(Log(csv))) if csv else None
        stack.callback(view.close)
        stack.callback(feed.close)
        for update in feed:
            if log:
                log.add(update.readings)
            view.show(update)
