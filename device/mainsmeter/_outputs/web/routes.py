"""What each address gives. A reply is a run of short pieces, each made only when it is wanted."""

import json

from ..._runtime import MeterError, clock
from ..._runtime.compat import TYPE_CHECKING, const
from . import access
from .files import Page
from .request import Refusal, head
from .trace import Trace

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._runtime.compat import Any
    from ..._view import View
    from .request import Pieces, Request

_JSON = "application/json"
_MOST_ROWS = const(110_000)  # a year of 5 minutes
_SPAN = (b"start", b"end", b"step_s")
_ADDRESSES = "/, /api/now, /api/history or /metrics"


class Routes:
    def __init__(self, view: "View", hostname: str) -> None:
        self.page = Page()
        self.trace = Trace(view)
        self._view = view
        self._hostname = hostname
        if view.sliced:
            _metrics(view)  # loading its code later would hold up the sampling

    def reply(self, request: "Request") -> "Pieces":
        """The head and the body, or a Refusal before anything is sent."""
        access.check(request, self._hostname, self._view.settings["web"]["password"])
        if request.method not in (b"GET", b"HEAD"):
            raise Refusal(
                "405 Method Not Allowed", "it only reads; use GET", "Allow: GET, HEAD\r\n"
            )
        first, body = self._find(request)
        return _after(first, body if request.method == b"GET" else iter(()))

    def _find(self, request: "Request") -> "tuple[str, Iterator[str | bytes]]":
        path = request.path
        if path == b"/":
            return self.page.reply()
        if path == b"/metrics":
            return _metrics(self._view)
        if path == b"/api/now":
            return head("200 OK", _JSON), self._now()
        if path == b"/api/history":
            return head("200 OK", _JSON), self._history(request.query)
        if path == b"/_context":
            return head("200 OK", _JSON), self._context()
        raise Refusal("404 Not Found", "there is nothing here; use " + _ADDRESSES)

    def _now(self) -> "Iterator[str]":
        view = self._view
        reading = view.average() or view.cycle()
        yield '{"reading":'
        yield from _json(reading and reading.as_dict())
        yield ',"energy":'
        energy = view.saved.report(view.settings)
        if view.doubt:
            energy["in_doubt"] = True
        yield from _json(energy)
        yield ',"status":'
        yield from _json(view.status())
        yield "}"

    def _context(self) -> "Iterator[str]":
        """What else the page needs. It is private, so it may change along with the page."""
        view, settings = self._view, self._view.settings
        cycle = view.cycle()
        return _json(
            {
                "name": self._hostname,
                "report_s": settings["report_s"],
                "voltages": len(settings["voltages"]),
                "assumed_volts": settings["assumed_volts"],
                "history": settings["history"] is not None,
                "unix_time": clock.now(),
                "uptime_us": cycle.start_us if cycle else 0,
                "events": view.events(),
                "trace": self.trace.points(),
            }
        )

    def _history(self, query: bytes) -> "Iterator[str]":
        if self._view.settings["history"] is None:
            raise Refusal("404 Not Found", 'no history is kept; add "history": {} to the config')
        try:
            return _list(self._view.history(*_span(query)))
        except MeterError as error:
            raise Refusal("400 Bad Request", str(error))


def _metrics(view: "View") -> "tuple[str, Iterator[str]]":
    """Few use them, so until somebody does their code takes none of a Pico W's heap."""
    from .metrics import KIND, lines

    return head("200 OK", KIND), lines(view)


def _span(query: bytes) -> "list[int]":
    given = {}
    for pair in query.split(b"&"):
        key, _, value = pair.partition(b"=")
        given[key] = value
    for key in _SPAN:
        if not (given.get(key, b"").isdigit() and len(given[key]) <= 10):
            raise MeterError("%s: must be whole seconds; give start, end and step_s" % key.decode())
    start, end, step_s = span = [int(given[key].decode()) for key in _SPAN]
    if step_s and end - start > _MOST_ROWS * step_s:
        raise MeterError("that is over %d rows; use a longer step_s" % _MOST_ROWS)
    return span


def _after(first: str, body: "Iterator[str | bytes]") -> "Pieces":
    yield first
    try:
        yield from body
    except OSError as error:  # from the flash, so not to be taken for a client that has left
        raise MeterError("cannot read the flash: %s" % error)


def _json(value: "Any") -> "Iterator[str]":
    """As `json.dumps`, but each item of a list is a piece of its own."""
    if isinstance(value, dict) and any(_is_long(member) for member in value.values()):
        mark = "{"
        for key, member in value.items():
            yield '%s"%s":' % (mark, key)
            yield from _json(member)
            mark = ","
        yield "}"
    elif _is_long(value):
        yield from _list(value)
    else:
        yield json.dumps(value)


def _is_long(value: "Any") -> bool:
    return isinstance(value, list) or hasattr(value, "__next__")


def _list(items: "Any") -> "Iterator[str]":
    """An item of None is only a chance to pause."""
    mark = "["
    for item in items:
        if item is None:
            yield ""
            continue
        yield mark
        yield from _json(item)
        mark = ","
    yield "[]" if mark == "[" else "]"
