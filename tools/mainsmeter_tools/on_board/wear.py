"""Flash wear from saving the totals, on a real littlefs over a model of the flash."""

import os

import vfs

from mainsmeter._metering.totals import Counter, Totals
from mainsmeter._store.files import Store

_BLOCK = 4096
_COUNT, _SIZE, _ERASE = 4, 5, 6  # ioctl operations


class Flash:
    def __init__(self, image: bytes) -> None:
        self.image = bytearray(image)
        self.erases = [0] * (len(image) // _BLOCK)

    def mount(self, page: int = 256) -> None:
        """Format it if it is blank, and make it the current folder."""
        if self.image[: 2 * _BLOCK] == b"\xff" * 2 * _BLOCK:
            vfs.VfsLfs2.mkfs(self, progsize=page)  # type: ignore[arg-type]
        if os.getcwd().startswith("/flash"):
            os.chdir("/")
            vfs.umount("/flash")
        vfs.mount(vfs.VfsLfs2(self, progsize=page), "/flash")  # type: ignore[arg-type]
        os.chdir("/flash")

    def change(self, at: int, data: bytes) -> int:
        self.image[at : at + len(data)] = data
        return 0

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        at = block * _BLOCK + offset
        buffer[:] = self.image[at : at + len(buffer)]

    def writeblocks(self, block: int, data: bytes, offset: int = 0) -> int:
        return self.change(block * _BLOCK + offset, data)

    def ioctl(self, operation: int, block: int) -> int:
        if operation == _ERASE:
            self.erases[block] += 1
            return self.change(block * _BLOCK, b"\xff" * _BLOCK)
        return {_COUNT: len(self.erases), _SIZE: _BLOCK}.get(operation, 0)


def erases(saves: int, channels: int, free_blocks: int, page: int) -> "list[int]":
    """How often each block is erased by so many saves."""
    flash = Flash(b"\xff" * _BLOCK * free_blocks)
    flash.mount(page)
    store = Store()
    for wh in range(10_000_000, 10_000_000 + saves):
        counter = Counter(wh, wh, 12_345_678)
        totals = Totals(counter, {"circuit %d" % k: counter for k in range(channels)}, {})
        if not store.save(totals):
            raise OSError(store.problem)
    return flash.erases
