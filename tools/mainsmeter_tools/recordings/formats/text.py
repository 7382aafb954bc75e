"""A text file as numbered lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mainsmeter_tools.errors import UserError

MAX_LINE_CHARS = 16_384
_CHUNK_CHARS = 1 << 17
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Lines(NamedTuple):
    texts: list[str]
    rows: Sequence[int]
    done: float


class Encoding(NamedTuple):
    name: str
    is_guess: bool = False


def read_lines(path: Path, encoding: Encoding) -> Iterator[Lines]:
    """Yield the file's lines, blank ones too, in batches of bounded size."""
    size = path.stat().st_size
    with path.open("rb") as raw, io.TextIOWrapper(raw, encoding.name, errors="replace") as file:
        row, rest = 1, ""
        # DOS programs end a file with Ctrl-Z.
        while chunk := file.read(_CHUNK_CHARS):
            texts = (rest + chunk.replace("\x1a", "")).split("\n")
            _check_lengths(texts, row)
            rest = texts.pop()
            yield Lines(texts, range(row, row + len(texts)), raw.tell() / size)
            row += len(texts)
        if rest:
            yield Lines([rest], [row], 1.0)


def _check_lengths(texts: list[str], first_row: int) -> None:
    if max(map(len, texts)) > MAX_LINE_CHARS:
        row = next(row for row, text in enumerate(texts, first_row) if len(text) > MAX_LINE_CHARS)
        raise UserError(
            f"row {row} is longer than the limit of {MAX_LINE_CHARS} characters; "
            "save one sample a row"
        )


def file_encoding(path: Path, code_page: str | None) -> Encoding:
    with path.open("rb") as file:
        return find_encoding(file.read(_CHUNK_CHARS), code_page)


def find_encoding(start: bytes, code_page: str | None) -> Encoding:
    """The encoding of text that starts so. The user's `code_page` serves if it is not Unicode."""
    if name := _unicode_form(start) or code_page:
        encoding = Encoding(name)
    else:
        encoding = Encoding(_guess_code_page(start), is_guess=True)
    text = start.decode(encoding.name, errors="replace")
    if start.startswith(b"PK\x03\x04") or len(_CONTROL.findall(text)) > 2 + len(text) / 50:
        raise UserError("this is binary data, not text; export it as CSV, COMTRADE or WAV")
    return encoding


def check_code_page(name: str) -> None:
    with suppress(LookupError, ValueError):
        if b"0,1.5\n\xe9".decode(name, errors="replace").startswith("0,1.5\n"):
            return
        if codecs.lookup(name).name.startswith(("utf-16", "utf-32")):
            return
    raise UserError(f"--encoding {name} is not a known code page; give one such as cp1251 or gbk")


def _unicode_form(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) * 0.4:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return "utf-8" if _decodes(start, "utf-8") else None


def _guess_code_page(start: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can garble only names."""
    # Western words have a letter or two outside ASCII; Russian and Chinese ones have no others.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", start)]
    if max(runs) < 4:
        return "cp1252"
    # Chinese takes two bytes a character, and nearly all of it is in GBK's older core.
    return "gbk" if _decodes(start, "gbk") and _is_mostly_gb2312(start) else "cp1251"


def _is_mostly_gb2312(start: bytes) -> bool:
    foreign = [char for char in start.decode("gbk", errors="ignore") if not char.isascii()]
    return len("".join(foreign).encode("gb2312", errors="ignore")) > 1.9 * len(foreign)


def _decodes(start: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeDecodeError:
        return False
    return True
