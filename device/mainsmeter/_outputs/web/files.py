"""Sending the page's files as one document, since a board has few connections to spare."""

import os

from ..._runtime.compat import TYPE_CHECKING, const
from .request import Refusal, head

if TYPE_CHECKING:
    from collections.abc import Iterator

_SCRIPTS = ("text.js", "charts.js", "live.js", "history.js", "main.js")
# A part is either markup or the name of a file.
_PARTS = (
    ("head.html", "<style>", "style.css", "</style>", "body.html", '<script type="module">')
    + _SCRIPTS
    + ("</script>",)
)
# Modules that are frozen into firmware have no folder, so then the files go to the usual place.
_FOLDERS = (__file__[: __file__.rfind("files.")] + "page", "/lib/mainsmeter/_outputs/web/page")
_POLICY = (
    "Content-Security-Policy: default-src 'none'; connect-src 'self'; img-src data:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'\r\n"
)
_READ_BYTES = const(512)


class Page:
    def __init__(self) -> None:
        self.problem = "the page's files are missing; run mainsmeter deploy again"
        for folder in _FOLDERS:
            if _holds_the_page(folder):
                self._folder, self.problem = folder, ""
                return

    def reply(self) -> "tuple[str, Iterator[str | bytes]]":
        if self.problem:
            raise Refusal("503 Service Unavailable", self.problem)
        return head("200 OK", "text/html; charset=utf-8", _POLICY), self._pieces()

    def _pieces(self) -> "Iterator[str | bytes]":
        for part in _PARTS:
            if part.startswith("<"):
                yield part
                continue
            with open(self._folder + "/" + part, "rb") as file:
                while piece := file.read(_READ_BYTES):
                    yield piece


def _holds_the_page(folder: str) -> bool:
    try:
        names = os.listdir(folder)
    except OSError:
        return False
    return all(part.startswith("<") or part in names for part in _PARTS)
