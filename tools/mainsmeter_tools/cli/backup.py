from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..terminal import err, printable
from .options import Port

if TYPE_CHECKING:
    from ..backup.file import Backup


def backup(
    file: Annotated[Path, Argument(help="A new file, such as meter-backup.json.")],
    port: Port = "auto",
) -> None:
    """Copy a board's config, calibration, totals and history into one file."""
    from ..backup.file import check_new, write
    from ..backup.take import take
    from ..link import connect

    check_new(file)
    with connect(port) as link:
        taken = take(link)
    write(taken, file)
    err.print(f"Saved in {file}: {_contents(taken)}.")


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
    from .. import config_file
    from ..backup.file import read
    from ..backup.restore import restore
    from ..link import connect

    kept = read(file)
    if keep_config:
        kept.config = None
    if kept.config is not None:
        config_file.check(kept.config, file, wired=False)
    if keep_history:
        kept.history = {}
    with connect(port) as link:
        restore(link, kept, allow_lower, keep_totals)
    if keep_totals:
        kept.totals = None
    err.print(f"Restored from {printable(kept.made)}: {_contents(kept)}.")


def _contents(kept: "Backup") -> str:
    parts = ["the config"] * (kept.config is not None)
    if kept.totals:
        parts.append("the totals ({:,} Wh import, {:,} export)".format(*kept.totals["total"]))
    if kept.history:
        parts.append("the history")
    return ", ".join(parts) or "nothing"
