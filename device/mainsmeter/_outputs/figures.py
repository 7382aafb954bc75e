"""The newest average and the saved totals, as the flat JSON that serial and MQTT both send."""

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator

    from .._config.settings import Settings
    from .._metering.reading import Reading
    from .._metering.totals import Totals
    from .._view import View


class Field:
    """One JSON key. `circuit` is the name of a current or a sum, or None for the total.

    Fields are made as they are needed: a house has too many to keep in a board's memory.
    """

    def __init__(self, key: str, figure: str, circuit: "str | None") -> None:
        self.key = key
        self.figure = figure
        self.circuit = circuit


def voltage_fields(settings: "Settings", key: str, hz_key: str) -> "Iterator[Field]":
    """Each measured voltage, by way of a current that uses it, and then the frequency."""
    used = [current["voltage"] for current in settings["currents"]]
    for index in range(len(settings["voltages"])):
        if index in used:
            yield Field(key % (index + 1), "vrms", settings.names[used.index(index)])
    if settings["voltages"]:
        yield Field(hz_key, "hz", None)


class Figures:
    """It remembers what it last gave out."""

    def __init__(self, view: "View") -> None:
        self._view = view
        self._taken = 0  # the number of an average
        self._totals: Totals | None = None

    def fresh(self) -> bool:
        return self._view.averages != self._taken

    def unsent(self) -> bool:
        """Whether a stopped meter has anything left to tell."""
        view = self._view
        return (self.fresh() or view.saved is not self._totals) and view.cycle() is not None

    def take(self) -> "Reading":
        """Choose what `encode` will give. The meter must have measured a cycle."""
        view = self._view
        self._taken = view.averages
        # Only saved totals go out, so that none can be lower after a power cut.
        self._totals, self._doubted = view.saved, bool(view.doubt)
        reading = view.average() or view.cycle()  # it may stop before its first average
        assert reading
        return reading

    def encode(
        self, reading: "Reading", fields: "Iterable[Field]", opening: bytes
    ) -> "Generator[bool, None, bytearray]":
        """Ends with a JSON object that begins with `opening`. It adds one figure a step."""
        text = bytearray(opening)
        for field in fields:
            yield True
            if number := self._number(reading, field):
                text.extend(('"%s":%s,' % (field.key, number)).encode())
        text[-1] = ord("}")
        return text

    def _number(self, reading: "Reading", field: Field) -> str:
        """Empty if the meter does not know the figure."""
        figure, name = field.figure, field.circuit
        if figure.endswith("_wh"):
            return "" if self._doubted else "%d" % self._energy_wh(figure, name)
        value = getattr(reading if name is None else reading[name], figure)
        if figure == "vrms":
            settings = self._view.settings
            if settings["assumed_volts"] and "no_voltage" in reading.flags:
                return ""
            # The current's own voltage may be derived. The measured one is wanted.
            value /= settings["currents"][settings.names.index(name or "")]["voltage_ratio"]
        return "%.6g" % value

    def _energy_wh(self, figure: str, name: "str | None") -> int:
        totals = self._totals
        assert totals
        counters = totals.sums if name in self._view.settings.sum_names else totals.channels
        counter = totals.total if name is None else counters[name]
        if figure == "net_wh":
            return counter.import_wh - counter.export_wh
        return counter.import_wh if figure == "import_wh" else counter.export_wh
