"""Between a backup file and a board, in either direction."""

from pathlib import Path

from mainsmeter_tools.board import link
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import err, printable

from .file import Backup, check_new, read, write
from .restore import restore
from .take import take


def back_up(file: Path, port: str) -> None:
    check_new(file)
    with link.connect(port) as board:
        taken = take(board)
    write(taken, file)
    err.print(f"Saved in {file}: {_contents(taken)}.")


def put_back(
    file: Path,
    port: str,
    *,
    allow_lower: bool,
    keep_config: bool,
    keep_history: bool,
    keep_totals: bool,
) -> None:
    kept = read(file)
    if keep_config:
        kept.config = None
    if kept.config is not None:
        config_file.check(kept.config, file, wired=False)
    if keep_history:
        kept.history = {}
    with link.connect(port) as board:
        restore(board, kept, allow_lower, keep_totals)
    if keep_totals:
        kept.totals = None
    err.print(f"Restored from {printable(kept.made)}: {_contents(kept)}.")


def _contents(kept: Backup) -> str:
    parts = ["the config"] * (kept.config is not None)
    if kept.totals:
        parts.append("the totals ({:,} Wh import, {:,} export)".format(*kept.totals["total"]))
    if kept.history:
        parts.append("the history")
    return ", ".join(parts) or "nothing"
