"""`mainsmeter restore`. Whatever can refuse it does so before the board is changed."""

import contextlib
import json
from binascii import crc32
from math import ceil
from pathlib import PurePosixPath
from typing import Any

from mainsmeter._service import CONFIG_FILE

from .. import build, config_file
from ..deploy import inspect
from ..errors import UserError
from ..link import Link
from ..terminal import printable, progress, warn
from . import board
from .file import Backup, counters
from .take import certificate_path

_BLOCK_BYTES = 4096
_INLINE_BYTES = 128  # the least that littlefs keeps in a folder's own block, on any board
_SPARE_BLOCKS = 8  # for the config, the totals and the history's folder


def restore(link: Link, backup: Backup, allow_lower: bool) -> None:
    board.prepare(link)
    link.check_version()
    if backup.config is not None:
        profile, _ = inspect(link, backup.config.get("board"))
        config_file.check(backup.config, "the backup's config", profile)
    present, _ = board.read(link, with_history=False)
    if backup.totals and present and not allow_lower:
        _refuse_lower(backup.totals, present)
    _check_room(link, backup)

    link.stop_meter()
    try:
        _write_config(link, backup)
        _write_totals(link, backup.totals, present)
        _write_history(link, backup.history)
    except UserError as error:
        raise UserError(f"{error}. The restore is unfinished and the meter is stopped") from None
    _restart(link)


def _refuse_lower(totals: dict[str, Any], present: dict[str, Any]) -> None:
    theirs = counters(present)
    for key, figures in counters(totals).items():
        for way, ours, boards in zip(
            ("import", "export"), figures, theirs.get(key, ()), strict=False
        ):
            if ours < boards:
                raise UserError(
                    f"the {way} of {printable(key[1])} would fall from {boards:,} Wh to {ours:,}, "
                    "which a dashboard may count again; add --allow-lower to restore it anyway"
                )


def _check_room(link: Link, backup: Backup) -> None:
    def blocks(sizes: list[int]) -> int:
        return sum(ceil(size / _BLOCK_BYTES) for size in sizes if size > _INLINE_BYTES)

    _, block_bytes, _, _, free, *_ = link.ask("os.statvfs(os.getcwd())")
    replaced = board.history_paths(link) if backup.history else []
    needed = blocks([len(data) for data in backup.history.values()]) + _SPARE_BLOCKS
    needed -= blocks(link.ask(f"[os.stat(_path)[6] for _path in {replaced!r}]"))
    if (short := needed * _BLOCK_BYTES - free * block_bytes) > 0:
        raise UserError(
            f"the board lacks {short // 1024} KiB for this backup; delete some files, or add "
            "--no-history"
        )


def _write_config(link: Link, backup: Backup) -> None:
    if backup.config is None:
        return
    if (path := certificate_path(backup.config)) and backup.certificate:
        for folder in reversed(PurePosixPath(path).parents[:-1]):
            _make_folder(link, str(folder))
        _replace(link, path, backup.certificate)
    _replace(
        link, CONFIG_FILE, (json.dumps(backup.config, indent=2, ensure_ascii=False) + "\n").encode()
    )


def _write_totals(
    link: Link, totals: dict[str, Any] | None, present: dict[str, Any] | None
) -> None:
    """In format 1. Counters that only the board has are kept."""
    if totals is None:
        return
    record = totals | {"version": 1, "sequence": 1}
    if present:
        record |= {kind: present[kind] | totals[kind] for kind in ("channels", "sums")}
    line = json.dumps(record).encode()
    for path in board.TOTALS:
        link.write_file(path, b"%s\n%08x\n" % (line, crc32(line)))


def _write_history(link: Link, files: dict[str, bytes]) -> None:
    """The eras go first and come last, so that they never explain another history's rows."""
    if not files:
        return
    old = sorted(board.history_paths(link), key=lambda path: "/eras-" not in path)
    link.run(f"for _path in {old!r}: os.remove(_path)")
    _make_folder(link, board.HISTORY)
    with progress("Writing") as advance:
        for done, name in enumerate(sorted(files, key=lambda name: name.startswith("eras-")), 1):
            link.write_file(f"{board.HISTORY}/{name}", files[name])
            advance(done / len(files))


def _replace(link: Link, path: str, new: bytes) -> None:
    old = link.read_file(path)
    if old is not None and old != new:
        link.write_file(path + ".bak", old)
        warn(f"The board's {printable(path)} is kept there as {printable(path)}.bak.")
    link.write_file(path, new)


def _make_folder(link: Link, path: str) -> None:
    link.run(f"try: os.mkdir({path!r})\nexcept OSError: pass")


def _restart(link: Link) -> None:
    """A main.py of the user's own may never give the prompt back, so it is not waited for."""
    ours = link.read_file("main.py") == build.main_py()
    printed = link.restart(wait=ours).printed
    if printed:
        warn(printed)
    if ours:
        with contextlib.suppress(UserError):  # if it did not start, `printed` has said why
            link.find_meter()  # this gives its history the time
