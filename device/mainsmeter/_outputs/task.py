"""Background work that comes in short steps, and survives its own faults."""

from .._runtime import MeterError
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator

    # Work that yields True to go on at once, and False to wait until the meter is next idle.
    Steps = Iterator[bool]


def describe(error: Exception) -> str:
    """Never with `repr`, which can quote a password."""
    if isinstance(error, MeterError):
        return str(error)
    return "%s %s" % (type(error).__name__, str(error).strip())


class Task:
    """A subclass provides `_run`. After an exception, that is the `problem` and it starts anew."""

    def __init__(self) -> None:
        self.problem = ""
        self._steps = self._run()

    def step(self) -> bool:
        try:
            return next(self._steps)
        except StopIteration:  # Ctrl-C has ended it
            pass
        except Exception as error:
            self.problem = describe(error)
        self._steps = self._run()
        return False

    def close(self) -> None:
        try:
            self._finish()
        except Exception as error:
            self.problem = describe(error)

    def _finish(self) -> None:
        """Send what is left, and let go of ports and sockets."""

    def _run(self) -> "Steps":
        while True:
            yield False
