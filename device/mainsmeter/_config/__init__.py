"""The configuration. The same code checks it on the board and before a deploy."""

from .._runtime import MeterError, unload
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._runtime.compat import Any
    from .settings import Settings

FILE = "mainsmeter.json"


def check(config: "Any", board: "str | None" = None, wired: bool = True) -> "Settings":
    """`board` is the board that it must suit; by default, this one. See `rules.check`."""
    try:
        from .rules import check

        return check(config, board, wired)
    finally:
        unload("mainsmeter._config", "mainsmeter_boards")


def load() -> "Settings":
    """The settings in FILE, or the board's defaults if there is none."""
    try:
        from .file import read

        config, remark = read(FILE)
    except OSError as error:
        if error.errno != 2:
            raise MeterError("%s cannot be read (%s); copy it again" % (FILE, error))
        config, remark = {}, ""
    settings = check(config)
    settings.problem = settings.problem or remark
    return settings
