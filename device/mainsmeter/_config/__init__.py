"""The configuration. The same code checks it on the board and before a deploy.

    settings     a config that has been checked: all that stays in memory
    file         reading and writing it, as whatever editor saved it
    rules        what it may hold, with inputs, and with converters and outputs if it has those
    schema       how those tables are applied
    typed        comments, capitals and the like, if the strict reader or rules refuse it

Keep each of them short. A board with the source compiles them beside a running meter, to calibrate,
and the compiler needs several times a file's size in heap.
"""

from .._runtime import MeterError, unload
from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._runtime.compat import Any
    from .settings import Settings

FILE = "mainsmeter.json"


def check(config: "Any", board: "str | None" = None, wired: bool = True) -> "Settings":
    """It must suit `board`; by default, this one. A recording is not `wired`."""
    try:
        from .rules import check

        try:
            return check(config, board, wired)
        except MeterError:
            from .typed import tidy
        return check(tidy(config), board, wired)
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
