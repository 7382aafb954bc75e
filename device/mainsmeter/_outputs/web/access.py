"""Who is let in."""

from binascii import a2b_base64

from ..._runtime.compat import TYPE_CHECKING
from .request import Refusal

if TYPE_CHECKING:
    from .request import Request

# Endings that routers give to names at home, and that nobody can register on the internet.
_HOME_DOMAINS = (b"", b"local", b"lan", b"home", b"home.arpa", b"internal", b"localdomain")
_CHALLENGE = 'WWW-Authenticate: Basic realm="mainsmeter", charset="UTF-8"\r\n'


def check(request: "Request", hostname: str, password: "str | None") -> None:
    """Raise a Refusal unless the request may be answered."""
    if not _is_ours(request.headers.get(b"host", b""), hostname.lower().encode()):
        raise Refusal("403 Forbidden", "this is not the meter's name; use its IP address")
    if password and not _same(_offered(request), password.encode()):
        raise Refusal("401 Unauthorized", "give any user name, and web.password", _CHALLENGE)


def _is_ours(host: bytes, hostname: bytes) -> bool:
    """Any other name may be that of a web site which has pointed it here, to read the replies."""
    if host.startswith(b"["):
        return b"]" in host and not host[1:].partition(b"]")[0].strip(b"0123456789abcdefABCDEF:.")
    name = host.partition(b":")[0].lower().rstrip(b".")
    first, _, domain = name.partition(b".")
    if first == hostname and domain in _HOME_DOMAINS:
        return True
    return name == b"localhost" or (name.count(b".") == 3 and not name.strip(b"0123456789."))


def _offered(request: "Request") -> bytes:
    scheme, _, token = request.headers.get(b"authorization", b"").partition(b" ")
    try:
        return a2b_base64(token).partition(b":")[2] if scheme.lower() == b"basic" else b""
    except ValueError:
        return b""


def _same(offered: bytes, password: bytes) -> bool:
    """It takes no longer when the first letters are right."""
    difference = len(offered) ^ len(password)
    for a, b in zip(offered, password):
        difference |= a ^ b
    return not difference
