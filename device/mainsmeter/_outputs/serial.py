"""JSON lines, with the keys that emonHub and ESPHome know from an emonTx."""

import os
import sys

from .._runtime.compat import TYPE_CHECKING
from .figures import Field, Figures, voltage_fields
from .task import Task

if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .._view import View
    from .task import Steps

_FLOWS = (("P", "watts"), ("E", "net_wh"), ("EI", "import_wh"), ("EX", "export_wh"))


def _fields(settings: "Settings") -> "Iterator[Field]":
    """A key is a figure's tag, and then a current's number, T for the total, or S and a sum's."""
    yield from voltage_fields(settings, "V%d", "F")
    for tag, figure in _FLOWS[:2] + (("I", "irms"), ("PF", "pf")) + _FLOWS[2:]:
        for index, name in enumerate(settings.names):
            yield Field("%s%d" % (tag, index + 1), figure, name)
    for tag, figure in _FLOWS:
        yield Field(tag + "T", figure, None)
        for index, name in enumerate(settings.sum_names):
            yield Field("%sS%d" % (tag, index + 1), figure, name)


class Serial(Task):
    ready = True

    def __init__(self, view: "View") -> None:
        super().__init__()
        self._settings = settings = view.settings
        self._figures = Figures(view)
        self._sent = 0
        self._port: Any
        if settings["serial"]["tx"] is not None:
            from .uart import Uart

            fields = sum(1 for _ in _fields(settings))
            self._port = Uart(settings["serial"], settings.profile, fields)
        elif hasattr(os, "dupterm"):
            from .console import Console

            self._port = Console(view.sliced)
        else:
            self._port = _Stdout()

    def status(self) -> "dict[str, Any]":
        return {"sent": self._sent, "problem": self.problem}

    def _run(self) -> "Steps":
        while True:
            if self._figures.fresh():
                yield from self._send()
            yield False

    def _finish(self) -> None:
        self._steps = iter(())
        try:
            if self._figures.unsent():
                for _ in self._send():
                    pass
        finally:
            self._port.close()

    def _send(self) -> "Steps":
        figures, opening = self._figures, ('{"MSG":%d,' % (self._sent + 1)).encode()
        line = yield from figures.encode(figures.take(), _fields(self._settings), opening)
        yield True
        self._sent += yield from self._port.send(str(line, "utf-8"))
        self.problem = ""


class _Stdout:
    """For runtimes where nothing else prints while an output runs."""

    def send(self, line: str) -> "Generator[bool, None, bool]":
        print(line, end="\n" if sys.implementation.name == "circuitpython" else "\r\n")
        yield True
        return True

    def close(self) -> None:
        pass
