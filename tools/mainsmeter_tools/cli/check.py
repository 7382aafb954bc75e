from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def check(
    file: Annotated[Path, Argument(help="A config, such as mainsmeter.json.")],
    board: Annotated[str | None, Option(help="A profile's name, in place of the config's.")] = None,
) -> None:
    """Check a config and say what it means. Needs no board."""
    from mainsmeter_tools.commands.check.command import check

    check(file, board)
