"""Whole numbers from 0 up, in as few bytes as each needs: seven bits a byte, the lowest first."""

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterator


def pack(numbers: "list[int]") -> bytes:
    packed = bytearray()
    for number in numbers:
        while number > 127:
            packed.append(number & 127 | 128)  # the top bit says that more follows
            number >>= 7
        packed.append(number)
    return bytes(packed)


def unpack(packed: bytes) -> "Iterator[int]":
    number = shift = 0
    for byte in packed:
        if byte < 128:
            yield number | byte << shift
            number = shift = 0
        else:
            number |= (byte & 127) << shift
            shift += 7
