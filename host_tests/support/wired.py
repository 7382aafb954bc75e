"""A fake board that the commands reach as they would a real one, files and restarts included."""

import contextlib
from pathlib import Path

import mainsmeter
from mainsmeter._runtime import clock
from mainsmeter_tools.board import link
from mainsmeter_tools.fake import FakeBoard
from support.commands import Wire
from support.mains import PINS


class _FilesWire(Wire):
    def fs_exists(self, path):
        return Path(path).exists()

    def fs_readfile(self, path, chunk_size):
        return Path(path).read_bytes()


class _RestartingLink(link.Link):
    def restart(self, wait):
        clock.set_time(None)
        mainsmeter.start()
        return link.Restart("", None)


@contextlib.contextmanager
def wired_board(monkeypatch, folder=None, **options):
    opened = contextlib.nullcontext(_RestartingLink(_FilesWire()))
    monkeypatch.setattr(link, "connect", lambda _: opened)
    monkeypatch.setattr(
        "mainsmeter_tools.commands.backup.restore.inspect", lambda *_: ("pico_w", "armv6m")
    )
    with FakeBoard(PINS, board="pico_w", folder=folder, **options) as board:
        yield board
