"""The running meter that is being calibrated."""

import contextlib
import threading
from collections.abc import Iterator
from typing import Any

from mainsmeter_tools.board.link import Link

_POLL_S = 0.5  # CircuitPython keeps a second of samples


class Board:
    def __init__(self, link: Link, seconds: float) -> None:
        link.find_meter()
        link.make_room()
        self._link = link
        self._seconds = seconds
        self._polled = link.ask("_meter.status()['sampler']") == "polled"

    def inputs(self, key: str) -> list[dict[str, Any]]:
        """The `voltages` or the `currents`, as they are now."""
        # CircuitPython has no background, and several of these in a row can outlast its ring.
        return list(self._link.ask(f"_service.poll() or _service.view.settings[{key!r}]"))

    def calibrate(
        self, channel: str, volts: float | None = None, amps: float | None = None,
        zero: bool = False, resistive: bool = True, cautious: bool = True,
    ) -> dict[str, Any]:  # fmt: skip
        """If `cautious`, what comes with a `warning` is not put to use."""
        arguments = f"{volts}, {amps}, {channel!r}, {zero}, {resistive}, float('{self._seconds}')"
        call = f"_service.calibrate({arguments}, {cautious})"
        return dict(self._link.ask(call, timeout_s=60 + 40 * self._seconds))

    def reading(self) -> str:
        return self._link.run("print(_meter.read())").replace("\r", "").rstrip()

    @contextlib.contextmanager
    def attended(self) -> Iterator[None]:
        """Keep a meter that has no background counting, while the user types."""
        done = threading.Event()

        def poll() -> None:
            with contextlib.suppress(Exception):  # the next step meets the same error, and tells
                while not done.wait(_POLL_S):
                    self._link.run("_service.poll()")

        thread = threading.Thread(target=poll, daemon=True)
        if self._polled:
            thread.start()
        try:
            yield
        finally:
            done.set()
            if self._polled:
                thread.join()
