"""What outputs are made of: work in short steps, text that makes no garbage, and the figures."""

import io
import json
import sys

from .._runtime import MeterError, origin
from .._runtime.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Generator, Iterable, Iterator

    from .._config.settings import Settings
    from .._metering.reading import Reading
    from .._metering.totals import Totals
    from .._runtime.compat import Any
    from .._view import View

    # Work that yields True to go on at once, False to go on after the meter's next poll, and None
    # to rest until there is news: see `Outputs.step`.
    Steps = Generator[bool | None, None, Any]
    # One JSON key: its two halves, the figure, and the circuit. That is an index into the currents
    # and then the sums, or None for the total.
    Field = tuple[str, str, str, int | None]

FLAGS = ("no_voltage", "clipped", "gap", "settling")
_FIELD_BYTES = const(4)  # of a plan: one for each part of a Field
_FIGURES_A_STEP = const(8)
_ROOMY_ADC_HZ = const(96_000)  # above this, DMA's ring lasts ever less long

# `Text(room)` is a buffer to use again and again. A board writes strings, and `dump` writes
# JSON, into it with no garbage. What is past `tell()` is left over from earlier.
Text: "Any" = io.BytesIO
dump: "Any" = json.dump
if sys.implementation.name == "cpython":

    class Text(io.BytesIO):  # type: ignore[no-redef, misc]
        def __init__(self, room: int) -> None:
            super().__init__()

        def write(self, data: "Any") -> int:
            return int(super().write(data.encode() if isinstance(data, str) else data))

    def dump(value: "Any", text: "Any") -> None:
        text.write(json.dumps(value))


def describe(error: Exception) -> str:
    """Never with `repr`, which can quote a password."""
    if isinstance(error, MeterError):
        return str(error)
    cause = "%s %s" % (type(error).__name__, str(error).strip())
    return cause if isinstance(error, OSError) else "%s (%s)" % (cause.strip(), origin(error))


def borrow(name: str, view: "View | None" = None) -> "Any":
    """A module of this package that is seldom needed, and takes heap only while it is in use.

    It stays if loading it again would cost samples: if it is source, or if the sampler cannot wait
    the 30 ms of an import. For that, an output borrows it once at its start, with the `view`.
    """
    name = "mainsmeter._outputs." + name
    keep = name in sys.modules or (view and cannot_wait(view))
    __import__(name)
    module: Any = sys.modules[name]
    if not keep and module.__file__.endswith(".mpy"):
        package, _, leaf = name.rpartition(".")
        del sys.modules[name]
        delattr(sys.modules[package], leaf)
    return module


def cannot_wait(view: "View") -> bool:
    adc_rate_hz = view.settings["adc_rate_hz"] or 0
    return view.sliced or view.settings["sampler"] == "timer" or adc_rate_hz > _ROOMY_ADC_HZ


class Task:
    """A subclass provides `_run`. After an exception, that is the `problem` and it starts anew."""

    def __init__(self) -> None:
        self.problem = ""
        self.resting = False
        self._steps: Steps | None = None

    def step(self) -> "bool | None":
        """No Exception gets out. An `except ... as` here would put the frame on the heap."""
        try:
            self._steps = self._steps or self._guarded()
            busy = next(self._steps)
            self.resting = busy is None
            return busy
        except StopIteration:  # it has failed, or Ctrl-C has ended it
            pass
        except Exception:  # there was no room to start it, or to describe its failure
            self.problem, self.resting = "MemoryError", True
        self._steps = None
        return False

    def close(self) -> None:
        try:
            self._finish()
        except Exception as error:
            self.problem = describe(error)

    def _guarded(self) -> "Steps":
        try:
            yield from self._run()
        except Exception as error:
            # Each allocation that fails costs a collection, so the next try must not come at once.
            self.resting = isinstance(error, MemoryError)
            self.problem = describe(error)

    def _finish(self) -> None:
        """Send what is left, and let go of ports and sockets."""

    def _run(self) -> "Steps":
        while True:
            yield None


def voltage_fields(settings: "Settings", key: str, hz_key: str) -> "Iterator[Field]":
    """Each measured voltage, by way of a current that uses it, and then the frequency."""
    used = [current["voltage"] for current in settings["currents"]]
    for index in range(len(settings["voltages"])):
        if index in used:
            yield key, str(index + 1), "vrms", used.index(index)
    if settings["voltages"]:
        yield hz_key, "", "hz", None


class Figures:
    """The newest average and the saved totals, as the flat JSON that serial and MQTT both send.

    A house has too many fields to keep as objects. So each part of a field is kept once, in
    `_parts`, and `_plan` has their numbers.
    """

    def __init__(self, view: "View", fields: "Iterable[Field]") -> None:
        self._view = view
        self._settings = view.settings
        self._names = view.settings.names + view.settings.sum_names
        self._taken = 0  # the number of an average
        self._totals: Totals | None = None
        self._doubted = False
        self._parts: list[Any] = []
        self._plan = bytearray()
        self.room = 0  # about as many bytes as `write` takes
        for field in fields:
            self.room += len(field[0]) + len(field[1]) + 12
            for part in field:
                if part not in self._parts:
                    self._parts.append(part)
                self._plan.append(self._parts.index(part))

    def fresh(self) -> bool:
        return self._view.averages != self._taken

    def unsent(self) -> bool:
        """Whether a stopped meter has anything left to tell."""
        view = self._view
        return (self.fresh() or view.saved is not self._totals) and view.cycle() is not None

    def take(self) -> "Reading":
        """Choose what `write` will give. The meter must have measured a cycle."""
        view = self._view
        self._taken = view.averages
        # Only saved totals go out, so that none can be lower after a power cut.
        self._totals, self._doubted = view.saved, bool(view.doubt)
        reading = view.average() or view.cycle()  # it may stop before its first average
        assert reading
        return reading

    def write(self, text: "Any", reading: "Reading", mark: str) -> "Steps":
        """The members of a JSON object, after `mark`, and its end. Unknown figures are left out."""
        parts, plan = self._parts, self._plan
        stride = _FIELD_BYTES * (1 if self._view.sliced else _FIGURES_A_STEP)
        for at in range(0, len(plan), _FIELD_BYTES):
            if not at % stride:
                yield True
            figure, circuit = parts[plan[at + 2]], parts[plan[at + 3]]
            energy = figure.endswith("_wh")
            value = self._wh(figure, circuit) if energy else self._value(reading, figure, circuit)
            if value is not None:
                text.write(mark)
                text.write('"')
                text.write(parts[plan[at]])
                text.write(parts[plan[at + 1]])
                text.write('":')
                if energy:
                    dump(value, text)
                else:
                    text.write("%.6g" % value)
                mark = ","
        text.write("}")

    def _value(self, reading: "Reading", figure: str, circuit: "int | None") -> "Any":
        if circuit is None:
            return getattr(reading, figure)
        if circuit >= len(reading.channels):
            return reading.sums[circuit - len(reading.channels)].watts
        if figure != "vrms":
            return getattr(reading.channels[circuit], figure)
        if self._settings["assumed_volts"] and "no_voltage" in reading.flags:
            return None
        # The current's own voltage may be derived. The measured one is wanted.
        return reading.channels[circuit].vrms / self._settings["currents"][circuit]["voltage_ratio"]

    def _wh(self, figure: str, circuit: "int | None") -> "Any":
        totals = self._totals
        if self._doubted or not totals:
            return None
        counter = totals.total
        if circuit is not None:
            counters = totals.channels if circuit < len(self._settings.names) else totals.sums
            counter = counters[self._names[circuit]]
        if figure == "net_wh":
            return counter.import_wh - counter.export_wh
        return getattr(counter, figure)
