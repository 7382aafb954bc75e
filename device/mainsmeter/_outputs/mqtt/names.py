"""A meter's topics, and the keys of its figures. Dashboards hang on these, so none may change."""

from ..._runtime.compat import TYPE_CHECKING, const
from ..figures import Field, voltage_fields

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ..._config.settings import Settings

_LONGEST_ID = const(32)
_FLOWS = ("watts", "import_wh", "export_wh")


def chip_id() -> str:
    """Empty on a computer."""
    try:
        from machine import unique_id
    except ImportError:
        return ""
    return unique_id().hex()


def identifier(name: str) -> str:
    """A plain name is its own id. Any other keeps its plain parts, and gains a hash (FNV-1a)."""
    plain, digest = "", 0x811C9DC5
    for c in name:
        plain += c if c == "-" or (c < "\x80" and (c.isalpha() or c.isdigit())) else "_"
        digest = (digest ^ ord(c)) * 0x01000193 & 0xFFFFFFFF
    if plain == name and len(name) <= _LONGEST_ID:
        return name
    words = "_".join(word for word in plain.split("_") if word)
    return "%s-%04x%04x" % (words[:_LONGEST_ID], digest >> 16, digest & 0xFFFF)


class Names:
    def __init__(self, settings: "Settings") -> None:
        self._settings = settings
        self._ids = [identifier(name) for name in settings.names + settings.sum_names]
        self.prefix: str = settings["mqtt"]["discovery_prefix"]
        self.node: str = settings["mqtt"]["node"] or ("mainsmeter-" + chip_id()).rstrip("-")
        self.state = "emon/" + self.node  # emoncms takes all under emon, so the rest go elsewhere
        own = "mainsmeter/%s/" % self.node
        self.availability = own + "status"
        self.health = own + "health"
        self.event = own + "event"
        self.totals = own + "totals"

    def discovery(self, component: str, key: str) -> str:
        return "%s/%s/%s/%s/config" % (self.prefix, component, self.node, key)

    def fields(self) -> "Iterator[Field]":
        """Keys follow names, as the counters do, so reordering the currents swaps no totals."""
        settings = self._settings
        yield from voltage_fields(settings, "vrms%d", "hz")
        for figure in _FLOWS:
            yield Field(figure, figure, None)
        for name, its_id in zip(settings.names + settings.sum_names, self._ids):
            for figure in _FLOWS if name in settings.sum_names else ("irms", "pf") + _FLOWS:
                yield Field("%s_%s" % (its_id, figure), figure, name)
