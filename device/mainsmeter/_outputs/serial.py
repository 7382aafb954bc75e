"""JSON lines, with the keys that emonHub and ESPHome know from an emonTx."""

import os
import sys

from .._runtime.compat import TYPE_CHECKING
from .output import Output, voltages

if TYPE_CHECKING:
    from collections.abc import Generator

    from .._runtime.compat import Any
    from .._view import View
    from .output import Field
    from .task import Steps


class Serial(Output):
    ready = True

    def __init__(self, view: "View") -> None:
        settings, config = view.settings, view.settings["serial"]
        fields: list[Field] = [("V%d" % number, "vrms", k) for number, k in voltages(settings)]
        if fields:
            fields.append(("F", "hz", None))
        for tag, figure in (("P", "watts"), ("E", "net_wh"), ("I", "irms"), ("PF", "pf")):
            fields += [("%s%d" % (tag, k + 1), figure, k) for k in range(len(settings.names))]
        super().__init__(view, fields)
        self._port: Any
        if config["tx"] is not None:
            from .uart import Uart

            self._port = Uart(config, settings.profile, len(fields))
        elif hasattr(os, "dupterm"):
            from .console import Console

            self._port = Console(view.sliced)
        else:
            self._port = _Stdout()

    def _run(self) -> "Steps":
        while True:
            if self._view.averages != self._taken:
                yield from self._send()
            yield False

    def _finish(self) -> None:
        self._steps = iter(())
        try:
            if self._unsent():
                for _ in self._send():
                    pass
        finally:
            self._port.close()

    def _send(self) -> "Steps":
        members = yield from self._encode()
        line = '{"MSG":%d,%s}' % (self._sent + 1, members)
        yield True
        self._sent += yield from self._port.send(line)
        self.problem = ""


class _Stdout:
    """For runtimes where nothing else prints while an output runs."""

    def send(self, line: str) -> "Generator[bool, None, bool]":
        print(line, end="\n" if sys.implementation.name == "circuitpython" else "\r\n")
        yield True
        return True

    def close(self) -> None:
        pass
