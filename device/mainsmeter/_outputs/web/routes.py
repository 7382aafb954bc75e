"""Who is let in, and what each address gives.

A reply is a generator that yields after each short piece that it writes into a `Text`.
"""

import os
from array import array
from binascii import a2b_base64

from ..._runtime import MeterError, clock
from ..._runtime.compat import TYPE_CHECKING, const
from ..network import words
from ..output import borrow, cannot_wait, dump

if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator

    from ..._metering.reading import Reading
    from ..._runtime.compat import Any
    from ..._view import View

    Pieces = Generator[None, None, None]

# Modules that are frozen into firmware have no folder, so then the page goes to the usual place.
_FOLDERS = (__file__[: __file__.rfind("routes.")], "/lib/mainsmeter/_outputs/web/")
# Endings that routers give to names at home, and that nobody can register on the internet.
_HOME_DOMAINS = (b"", b"local", b"lan", b"home", b"home.arpa", b"internal", b"localdomain")
_READ_BYTES = const(200)
_MOST_ROWS = const(110_000)  # a year of 5 minutes
_POINTS = const(120)
_POINT_S = const(5)


class Refusal(Exception):
    """Raise it with the last three arguments of `refuse`."""


def refuse(text: "Any", status: str, cause: str, headers: str = "") -> "Pieces":
    _head(text, status, "text/plain; charset=utf-8", headers)
    text.write(cause + "\n")
    yield


class Routes:
    def __init__(self, view: "View", hostname: str) -> None:
        self.trace = Trace(view)
        self._view = view
        self._hostname = hostname
        self._page = _find_page()
        self.problem: str = "" if self._page else words().NO_PAGE
        if cannot_wait(view):
            borrow("web.metrics", view)

    def reply(
        self, text: "Any", method: bytes, target: bytes, headers: "dict[bytes, bytes]"
    ) -> "Pieces":
        """The head and the body, or a Refusal before anything is written."""
        password = self._view.settings["web"]["password"]
        if not _is_ours(headers.get(b"host", b""), self._hostname.lower().encode()):
            raise Refusal(*words().NOT_OURS)
        if password and not _has_password(headers.get(b"authorization", b""), password.encode()):
            raise Refusal(*words().LOCKED)
        if method not in (b"GET", b"HEAD"):
            raise Refusal(*words().READ_ONLY)
        path, _, query = target.partition(b"?")
        kind, policy = "application/json", ""
        if path == b"/api/now":
            body = self._now(text)
        elif path == b"/_context":
            body = _json(text, self._context())
        elif path == b"/api/history":
            body = _json(text, self._history(query))
        elif path == b"/metrics":
            kind = "text/plain; version=0.0.4; charset=utf-8"
            body = borrow("web.metrics").lines(text, self._view)
        elif path != b"/":
            raise Refusal(*words().NOT_FOUND)
        elif self._page:
            kind, body = "text/html; charset=utf-8", _file(text, self._page)
            policy = (
                "Content-Security-Policy: default-src 'none'; connect-src 'self'; img-src data:; "
                "script-src 'unsafe-inline'; style-src 'unsafe-inline'\r\n"
            )
        else:
            raise Refusal(*words().UNAVAILABLE)
        return _success(text, kind, policy, body if method == b"GET" else ())

    def _now(self, text: "Any") -> "Pieces":
        """As `as_dict` and `Totals.report` have it, but with one circuit in memory at a time."""
        view = self._view
        reading = view.average() or view.cycle()
        text.write('{"reading":')
        if reading:
            yield from _json(text, self._reading(reading))
        else:
            text.write("null")
        text.write(',"energy":')
        saved, settings = view.saved, view.settings
        energy: dict[str, Any] = {
            "total": saved.total.report(),
            "channels": _counters(saved.channels, settings.names),
            "sums": _counters(saved.sums, settings.sum_names),
        }
        if view.doubt:
            energy["in_doubt"] = True
        yield from _json(text, energy)
        text.write(',"status":')
        status = view.status()
        yield
        dump(status, text)
        text.write("}")

    def _reading(self, reading: "Reading") -> "dict[str, Any]":
        return {
            "cycle": reading.cycle,
            "start_us": reading.start_us,
            "duration_s": reading.duration_s,
            "hz": reading.hz,
            "flags": list(reading.flags),
            "watts": reading.watts,
            "channels": self._channels(reading),
            "sums": ({"name": each.name, "watts": each.watts} for each in reading.sums),
        }

    def _channels(self, reading: "Reading") -> "Iterator[dict[str, Any]]":
        """The same dict each time, filled anew."""
        figures: dict[str, Any] = {}
        currents = self._view.settings["currents"]
        for k in range(len(currents)):
            for key in ("name", "vrms", "irms", "watts", "va", "pf", "var"):
                figures[key] = getattr(reading.channels[k], key)
            derived = currents[k]["voltage_lag_deg"] or currents[k]["voltage_ratio"] != 1
            yield dict(figures, derived_voltage=True) if derived else figures

    def _context(self) -> "dict[str, Any]":
        """What else the page needs. It is private, so it may change along with the page."""
        view, settings = self._view, self._view.settings
        cycle = view.cycle()
        return {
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

    def _history(self, query: bytes) -> "Any":
        if self._view.settings["history"] is None:
            raise Refusal(*words().NO_HISTORY)
        try:
            return self._view.history(*_span(query))
        except MeterError as error:
            raise Refusal(words().BAD_REQUEST, str(error))


def _is_ours(host: bytes, hostname: bytes) -> bool:
    """Any other name may be that of a web site which has pointed it here, to read the replies."""
    if host.startswith(b"["):
        return b"]" in host and not host[1:].partition(b"]")[0].strip(b"0123456789abcdefABCDEF:.")
    name = host.partition(b":")[0].lower().rstrip(b".")
    first, _, domain = name.partition(b".")
    if first == hostname and domain in _HOME_DOMAINS:
        return True
    return name == b"localhost" or (name.count(b".") == 3 and not name.strip(b"0123456789."))


def _has_password(authorization: bytes, password: bytes) -> bool:
    """It takes no longer when the first letters are right."""
    scheme, _, token = authorization.partition(b" ")
    try:
        offered = a2b_base64(token).partition(b":")[2] if scheme.lower() == b"basic" else b""
    except ValueError:
        return False
    difference = len(offered) ^ len(password)
    for a, b in zip(offered, password):
        difference |= a ^ b
    return not difference


def _span(query: bytes) -> "list[int]":
    given, span = {}, []
    for pair in query.split(b"&"):
        key, _, value = pair.partition(b"=")
        given[key] = value
    for name in ("start", "end", "step_s"):
        value = given.get(name.encode(), b"")
        if not (value.isdigit() and len(value) <= 10):
            raise MeterError(words().BAD_SPAN % name)
        span.append(int(value.decode()))
    start, end, step_s = span
    if step_s and end - start > _MOST_ROWS * step_s:
        raise MeterError(words().LONG_SPAN % _MOST_ROWS)
    return span


def _find_page() -> "str | None":
    for folder in _FOLDERS:
        try:
            os.stat(folder + "page.html")
            return folder + "page.html"
        except OSError:
            pass
    return None


def _head(text: "Any", status: str, kind: str, headers: str) -> None:
    """The body that follows ends with the connection, so its length need not be known."""
    for part in ("HTTP/1.1 ", status, "\r\nContent-Type: ", kind, "\r\n", headers):
        text.write(part)
    text.write(
        "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\nConnection: close\r\n\r\n"
    )


def _success(text: "Any", kind: str, headers: str, body: "Iterable[None]") -> "Pieces":
    _head(text, "200 OK", kind, headers)
    try:
        yield from body
    except OSError as error:  # from the flash, so not to be taken for a client that has left
        raise MeterError(words().NO_FLASH % error)


def _file(text: "Any", path: str) -> "Pieces":
    piece = bytearray(_READ_BYTES)
    with open(path, "rb") as file:
        while size := file.readinto(piece):
            text.write(piece if size == _READ_BYTES else piece[:size])
            yield


def _counters(counters: "Any", names: "list[str]") -> "Iterator[dict[str, Any]]":
    for name in names:
        figures = counters[name].report()
        figures["name"] = name
        yield figures


def _json(text: "Any", value: "Any") -> "Pieces":
    """A dict, a list or an iterator. In those two, None is only a chance to pause."""
    keyed = isinstance(value, dict)
    mark = "{" if keyed else "["
    for item in value:
        if item is not None:
            text.write(mark)
            mark = ","
            if keyed:
                dump(item, text)
                text.write(":")
                item = value[item]
            if _is_long(item):
                yield from _json(text, item)
            else:
                dump(item, text)
        yield
    text.write("}" if keyed else "]" if mark == "," else "[]")


def _is_long(value: "Any") -> bool:
    """Whether it is or holds a list or an iterator, and so is written in pieces."""
    if not isinstance(value, dict):
        return isinstance(value, list) or hasattr(value, "__next__")
    for key in value:  # noqa: SIM110
        if _is_long(value[key]):
            return True
    return False


class Trace:
    """The total power of the last minutes, so that the page opens with its chart already drawn.

    Each point is a mean over 5 s, or over one `report_s` if that is longer.
    """

    def __init__(self, view: "View") -> None:
        self._view = view
        # Of averages shorter than a second only some are taken, since each costs some floats.
        self._stride = max(1, int(1 / view.settings["report_s"]))
        self._ends_s = array("i", bytes(4 * _POINTS))
        self._watts = array("f", bytes(4 * _POINTS))
        self._gaps = bytearray(_POINTS)
        self._taken = self._count = self._last_end_s = 0
        self._sum, self._terms, self._any_gap = 0.0, 0, False

    def follow(self) -> None:
        """Take the latest average. Until there is a new one, this needs no heap."""
        view = self._view
        reading = view.averages >= self._taken + self._stride and view.average()
        if not reading:
            return
        self._taken = view.averages
        self._sum += reading.watts
        self._terms += 1
        self._any_gap = self._any_gap or "gap" in reading.flags
        end_s = (reading.start_us + int(reading.duration_s * 1e6) + 500_000) // 1_000_000
        if end_s - self._last_end_s >= _POINT_S:
            at = self._count % _POINTS
            self._ends_s[at] = self._last_end_s = end_s
            self._watts[at] = self._sum / self._terms
            self._gaps[at] = self._any_gap
            self._count += 1
            self._sum, self._terms, self._any_gap = 0.0, 0, False

    def points(self) -> "Iterator[tuple[int, int, int]]":
        """Oldest first: each one's end in seconds of uptime, its watts, and 1 if it has a gap."""
        for number in range(max(0, self._count - _POINTS), self._count):
            at = number % _POINTS
            if self._count - number <= _POINTS:  # or else it was replaced during the reply
                yield self._ends_s[at], round(self._watts[at]), self._gaps[at]
