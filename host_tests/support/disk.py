"""Real littlefs under CPython, on a flash whose power can fail, in place of the meter's files."""

import builtins
import contextlib
import errno
import io
import tempfile

from littlefs import LittleFS, LittleFSError, UserContext, lfs

from mainsmeter import _store
from mainsmeter._store import history, load
from mainsmeter._store.history import archive, eras, writing
from mainsmeter_tools.board import link
from mainsmeter_tools.errors import UserError
from support.commands import Wire

BLOCK = 4096
_WRITES = lfs.file_close, lfs.mkdir, lfs.remove, lfs.rename


class _Flash(UserContext):
    """The power fails in the middle of write or erase number `left`."""

    left, at_the_cut = -1, None

    def prog(self, config, block, offset, data):
        return self._change(block * BLOCK + offset, data)

    def erase(self, config, block):
        return self._change(block * BLOCK, b"\xff" * BLOCK)

    def read(self, config, block, offset, size):
        return self.buffer[block * BLOCK + offset : block * BLOCK + offset + size]

    def _change(self, at, data):
        self.left -= self.left != 0
        if not (self.left or self.at_the_cut):
            self.at_the_cut = self.buffer[:]
            self.at_the_cut[at : at + len(data) // 2] = data[: len(data) // 2]
        self.buffer[at : at + len(data)] = data  # littlefs would abort, if this failed
        return 0


def _call(function, disk, *arguments):
    """A function of littlefs. With no power, it fails."""
    try:
        result = function(disk.fs, *arguments)
    except LittleFSError as error:
        raise OSError(-error.code, error.name) from None
    if not disk.context.left and function in _WRITES:
        raise OSError(errno.EIO, "no power")
    return result


class _File(contextlib.AbstractContextManager):
    def __init__(self, disk, path, mode):
        self._disk = disk
        self._file = _call(lfs.file_open, disk, path, mode.replace("b", ""))

    def read(self, size=1 << 16):
        return bytes(_call(lfs.file_read, self._disk, self._file, size))

    def readline(self):
        at = lfs.file_tell(self._disk.fs, self._file)
        line = io.BytesIO(self.read()).readline()
        self.seek(at + len(line))
        return line

    def seek(self, at):
        return _call(lfs.file_seek, self._disk, self._file, at, 0)

    def write(self, data):
        return _call(lfs.file_write, self._disk, self._file, bytes(data))

    def close(self):
        _call(lfs.file_close, self._disk, self._file)

    def __exit__(self, *_):
        self.close()


class Disk:
    """It has what the meter needs of `os`, and `open`."""

    def __init__(self, blocks, patch):
        self.blocks = blocks
        self.erase()
        for module in (_store, load, history, archive, eras, writing):
            patch.setattr(module, "open", self.open, raising=False)
            patch.setattr(module, "os", self, raising=False)

    def erase(self):
        self.flash = _Flash(BLOCK * self.blocks)
        self.power_on()

    def power_on(self):
        self.flash.buffer = self.flash.at_the_cut or self.flash.buffer
        self.flash.left, self.flash.at_the_cut = -1, None
        self._disk = LittleFS(  # as an RP2's firmware sets it up
            self.flash, block_size=BLOCK, block_count=self.blocks, read_size=32, prog_size=256,
            cache_size=1024, block_cycles=100,
        )  # fmt: skip

    def open(self, path, mode="rb"):
        if path.startswith(tempfile.gettempdir()):  # where the commands read a board's totals
            return open(path, mode)
        return _File(self._disk, path, mode)

    def get(self, path):
        with self.open(path) as file:
            return file.read()

    def put(self, path, data):
        with self.open(path, "wb") as file:
            file.write(data)

    def getcwd(self):
        return "/"

    def stat(self, path):
        return [0] * 6 + [_call(lfs.stat, self._disk, path).size]

    def statvfs(self, _):
        free = self.blocks - self._disk.used_block_count
        return BLOCK, BLOCK, self.blocks, free, free

    def listdir(self, path="/"):
        return _call(lambda _: self._disk.listdir(path), self._disk)

    def mkdir(self, path):
        _call(lfs.mkdir, self._disk, path)

    def remove(self, path):
        _call(lfs.remove, self._disk, path)

    def rename(self, path, new):
        _call(lfs.rename, self._disk, path, new)


@contextlib.contextmanager
def linked(disk):
    """A board with this disk and no running meter, as the commands reach it."""
    yield _Link(_DiskWire(disk))


class _DiskWire(Wire):
    def __init__(self, disk):
        def imported(name, *more):
            return disk if name == "os" else __import__(name, *more)

        self._disk = disk
        self.names = {"__builtins__": vars(builtins) | {"open": disk.open, "__import__": imported}}

    def exec_raw(self, code, timeout):
        try:
            return super().exec_raw(code, timeout)
        except OSError as error:
            return b"", f"OSError: {error.errno}".encode()

    def fs_exists(self, path):
        with contextlib.suppress(OSError):
            return bool(self._disk.stat(path))

    def fs_readfile(self, path, chunk_size):
        return self._disk.get(path)


class _Link(link.Link):
    def find_meter(self):
        raise UserError("no meter is running")

    def restart(self, wait):
        return link.Restart("", None)
