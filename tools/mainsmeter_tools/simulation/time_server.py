"""What a time server answers."""

import struct
from collections.abc import Callable

_FROM_1900_TO_1970_S = 2_208_988_800


def sntp(unix_s: int, first: int = 0x24, stratum: int = 2) -> Callable[[bytes], bytes]:
    """From a question to its answer. The `first` byte is that of a version 4 server."""
    seconds = struct.pack(">II", (unix_s + _FROM_1900_TO_1970_S) % 2**32, 0)
    return lambda question: bytes([first, stratum]) + bytes(22) + question[40:48] + seconds * 2
