"""What a board is, and whether its firmware will do."""

import re
from inspect import getsource

from mainsmeter_boards import NAMES, describe, identify
from mainsmeter_tools.configs import config_file
from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.errors import UserError

from .link import Link

_OLDEST = (1, 25)
_OLDEST_CIRCUITPYTHON = (9, 2)  # the first whose ADC can fill a buffer without end
_MPY_VERSION = 6 | 3 << 8  # of sys.implementation._mpy, less the architecture
_ARCHES = {4: "armv6m", 7: "armv7emsp", 10: "xtensawin", 11: "rv32imc"}
_BANNER = re.compile(r"CircuitPython (\d+)\.(\d+)\S* on [^;\n]*; ([^\r\n]*)")


def inspect(link: Link, wanted: str | None, saved: str | None = None) -> tuple[str, str]:
    """The board's profile and architecture. A profile that is only `saved` on it may be wrong."""
    link.run(f"{getsource(describe)}\nfrom sys import implementation as _i")
    description, version, mpy = link.ask("[describe(), _i.version[:3], getattr(_i, '_mpy', 0)]")
    runtime, machine = description[0], printable(description[1])
    release = ".".join(map(str, version))
    if runtime == "circuitpython":
        raise UserError("this board runs CircuitPython; use deploy --drive with its drive's path")
    if tuple(version) < _OLDEST:
        raise UserError(f"MicroPython {release} is too old; install 1.25 or later on the board")
    board = identify(*description) or wanted or saved
    if board is None:
        names = ", ".join(name for name in NAMES if "circuitpython" not in name)
        raise UserError(
            f"{machine} has a chip that is not supported; to try it, give --board a profile "
            f"with the same ADC, one of {names}"
        )
    if wanted:
        config_file.check({"board": wanted}, "--board", board)
    arch = _ARCHES.get(mpy >> 10 & 15)
    if arch is None or mpy & 1023 != _MPY_VERSION:
        raise UserError(
            f"MicroPython {release} on {machine} cannot load this mpy-cross's native code; "
            "install with `mpremote mip install ./package.json` instead"
        )
    return board, arch


def inspect_drive(boot_out: str) -> str | None:
    """The profile of the CircuitPython board that wrote this boot_out.txt, if it says."""
    banner = _BANNER.search(boot_out)
    if not banner:
        return None
    major, minor, machine = int(banner[1]), int(banner[2]), banner[3].strip()
    board = identify("circuitpython", machine)
    if board is None:
        raise UserError(
            f"this drive is a {printable(machine)}, and with CircuitPython the meter needs an "
            "RP2040; on an RP2350 or an ESP32, install MicroPython and deploy without --drive"
        )
    if (major, minor) < _OLDEST_CIRCUITPYTHON:
        raise UserError(f"CircuitPython {major}.{minor} is too old; install 9.2 or later")
    return board
