"""Running a user's main.py in simulated time.

It has a thread of its own, which never runs beside the caller's. When its time is up it is held
where it is, so that its pins keep their levels and none of its `except` or `finally` clauses runs.
"""

import asyncio
import os
import selectors
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any

_LINES_A_MS = 10  # so that a loop with no sleep lets time pass too
_WAKING_S = 0.01  # how often asyncio looks whether a callback has woken a task


class _PowerOff(BaseException):
    """Ends a program that was held."""


class Program:
    """`advance` lets time pass. `in_meter` says whether the meter's own work is under way."""

    def __init__(
        self, path: Path, seconds: Callable[[], float], advance: Callable[[float], None],
        in_meter: Callable[[], bool],
    ) -> None:  # fmt: skip
        self.names: dict[str, Any] = {"__name__": "__main__", "__file__": str(path)}
        self.seconds = seconds
        self._code = compile(path.read_bytes(), str(path), "exec")
        self._folder = path.parent
        self._advance, self._in_meter = advance, in_meter
        self._end_s = 0.0
        self._lines = 0
        self._modules = set(sys.modules)
        self._error: BaseException | None = None
        self._waiting, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._main, daemon=True)

    def lent(self, unix_s: float) -> dict[Any, dict[str, Any]]:
        """What modules have while it runs. `unix_s` is the date at the board's second 0."""
        time = sys.modules["time"]
        return {
            time: {
                "sleep": self.sleep,
                "sleep_ms": lambda ms: self.sleep(ms / 1e3),
                "sleep_us": lambda us: self.sleep(us / 1e6),
                "time": lambda: int(unix_s + self.seconds()),
            },
            asyncio: {"sleep_ms": lambda ms: asyncio.sleep(ms / 1e3), "new_event_loop": self._loop},
            asyncio.events: {"new_event_loop": self._loop},
            sys: {"path": [str(self._folder), *sys.path]},
        }

    def run(self, seconds: float) -> None:
        """What the program raises is raised here. If it ends early, the rest of the time passes."""
        self._end_s = self.seconds() + seconds
        self._thread.start()
        self._waiting.wait()
        if self._error:
            raise self._error
        self._advance(max(0, self._end_s - self.seconds()))

    def end(self) -> None:
        self._waiting.clear()
        self._ended.set()
        while self._thread.is_alive() and not self._waiting.wait(0.01):
            pass
        for name in set(sys.modules) - self._modules:  # so that the next run imports them anew
            if self._is_its_own(getattr(sys.modules[name], "__dict__", {})):
                del sys.modules[name]

    def sleep(self, seconds: float) -> None:
        if threading.current_thread() is not self._thread:
            threading.Event().wait(seconds)
            return
        in_meter, tracer = self._in_meter(), sys.gettrace()
        sys.settrace(None)  # callbacks run meanwhile, at full speed
        try:
            self._advance(
                seconds if in_meter else max(0, min(seconds, self._end_s - self.seconds()))
            )
        finally:
            sys.settrace(tracer)
        if not in_meter and self.seconds() >= self._end_s - 1e-9:
            self._hold()

    def _hold(self) -> None:
        caught_it = self._ended.is_set()
        self._waiting.set()
        (threading.Event() if caught_it else self._ended).wait()
        raise _PowerOff

    def _main(self) -> None:
        asyncio.set_event_loop(loop := self._loop())
        sys.settrace(self._trace)
        try:
            exec(self._code, self.names)
        except (SystemExit, _PowerOff):
            pass
        except BaseException as error:
            if isinstance(error, ModuleNotFoundError):
                error.add_note(
                    f"The fake board lacks it: put a stand-in in sys.modules[{error.name!r}]."
                )
            self._error = error
        finally:
            sys.settrace(None)
            loop.close()
            self._waiting.set()

    def _trace(self, frame: FrameType, event: str, _argument: object) -> Any:
        if event == "call":
            return self._trace if self._is_its_own(frame.f_globals) else None
        self._lines += event == "line"
        if self._lines >= _LINES_A_MS:
            self._lines = 0
            self.sleep(0.001)
        return self._trace

    def _is_its_own(self, names: dict[str, Any]) -> bool:
        """Whether these are the globals of the program, or of a module beside it."""
        return os.path.dirname(str(names.get("__file__"))) == str(self._folder)

    def _loop(self) -> asyncio.AbstractEventLoop:
        return _Loop(self)


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self, program: Program) -> None:
        super().__init__(_Selector(program))
        self._program = program

    def time(self) -> float:
        return self._program.seconds()


class _Selector(selectors.SelectSelector):
    def __init__(self, program: Program) -> None:
        super().__init__()
        self._program = program

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        self._program.sleep(_WAKING_S if timeout is None else min(max(timeout, 1e-5), _WAKING_S))
        return super().select(0)


def micropython_module() -> Any:
    """Enough of it for most programs."""

    def same(value: Any) -> Any:
        return value

    return SimpleNamespace(
        const=same, native=same, viper=same, alloc_emergency_exception_buf=same,
        schedule=lambda function, argument: function(argument),
    )  # fmt: skip
