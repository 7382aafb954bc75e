from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .options import Port


def backup(
    file: Annotated[Path, Argument(help="A new file, such as meter-backup.json.")],
    port: Port = "auto",
) -> None:
    """Copy a board's config, calibration, totals and history into one file."""
    from mainsmeter_tools.commands.backup.command import back_up

    back_up(file, port)


def restore(
    file: Annotated[Path, Argument(help="A file from mainsmeter backup, or a broker's copy.")],
    port: Port = "auto",
    allow_lower: Annotated[
        bool, Option("--allow-lower", help="Even if a counter on the board is higher.")
    ] = False,
    keep_config: Annotated[
        bool, Option("--keep-config", help="Keep the board's own config and calibration.")
    ] = False,
    keep_history: Annotated[
        bool, Option("--keep-history", help="Keep the board's own history.")
    ] = False,
    keep_totals: Annotated[
        bool, Option("--keep-totals", help="Keep the board's own counters.")
    ] = False,
) -> None:
    """Replace a board's config, calibration, totals and history with those of a backup."""
    from mainsmeter_tools.commands.backup.command import put_back

    put_back(
        file, port, allow_lower=allow_lower, keep_config=keep_config, keep_history=keep_history,
        keep_totals=keep_totals,
    )  # fmt: skip
