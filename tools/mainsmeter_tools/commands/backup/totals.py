"""Which counters a board has after a restore. Totals are the JSON of a format 1 record.

`renamed` gives the present name of each earlier one, so that a circuit is known under both.
"""

from typing import Any

from mainsmeter_tools.board.stored import named
from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.errors import UserError

OF_THE_HISTORY = ("row", "estimated")  # notes
Totals = dict[str, Any]


def refuse_lower(backup: Totals, board: Totals, renamed: dict[str, str]) -> None:
    theirs = _by_present_name(board, renamed)
    for name, figures in _by_present_name(backup, renamed).items():
        for way, ours, boards in zip(
            ("import", "export"), figures, theirs.get(name, ()), strict=False
        ):
            if ours < boards:
                raise UserError(
                    f"the {way} of {printable(name or 'total')} would fall from {boards:,} Wh to "
                    f"{ours:,}, which a dashboard may count again; add --keep-totals to restore "
                    "the rest, or --allow-lower"
                )


def merged(
    backup: Totals | None, board: Totals | None, renamed: dict[str, str], allow_lower: bool
) -> Totals | None:
    """The backup's, but none lower than the board's unless allowed; and those that it lacks."""
    if backup is None:
        return board
    theirs = _by_present_name(board, renamed) if board and not allow_lower else {}

    def higher(name: str, figures: list[int]) -> list[int]:
        imported, exported, _ = theirs.get(renamed.get(name, name), figures)
        return [max(figures[0], imported), max(figures[1], exported), figures[2]]

    record: Totals = {"total": higher("", backup["total"])}
    known = _by_present_name(backup, renamed)
    for kind in ("channels", "sums"):
        own = board[kind] if board else {}
        record[kind] = {name: own[name] for name in own if renamed.get(name, name) not in known}
        record[kind] |= {name: higher(name, figures) for name, figures in backup[kind].items()}
    # The meter then asks its broker, if it has one, for any that are newer.
    return record | ({"asked": True} if allow_lower else {"doubt": "behind"})


def kept(board: Totals | None, renamed: dict[str, str], names: list[str]) -> Totals | None:
    """The board's own, under their earlier names if those are the `names` that it goes back to."""
    if board is None:
        return None
    back = {renamed[name]: name for name in names if name in renamed and name not in named(board)}
    return board | {
        kind: {back.get(name, name): figures for name, figures in board[kind].items()}
        for kind in ("channels", "sums")
    }


def _by_present_name(totals: Totals, renamed: dict[str, str]) -> dict[str, list[int]]:
    """The total's name is empty."""
    return {"": totals["total"]} | {renamed.get(name, name): c for name, c in named(totals).items()}
