"""Readings: the figures of a cycle or an average, worked out only when somebody asks."""

from math import sqrt

from .._runtime.compat import TYPE_CHECKING
from .record import TICKS_PER_US

if TYPE_CHECKING:
    from .._config.settings import Settings
    from .._runtime.compat import Any
    from .record import Integrals, Record

_FLAGS = ("no_voltage", "clipped", "gap", "settling")  # in the order of the kernel's bits
_FIGURES = ("vrms", "irms", "watts", "va", "pf", "var")
_ROW = "%7.1f V %8.3f A %9.1f W %9.1f VA %6.3f PF %9.1f var"


class ChannelReading:
    def __init__(self, current: "dict[str, Any]", integrals: "Integrals", seconds: float) -> None:
        volts2_s, amps2_s, joules, var_s = integrals
        self.name: str = current["name"]
        self.vrms = vrms = sqrt(max(0, volts2_s / seconds))
        self.watts = watts = joules / seconds
        self.var = var_s / seconds
        amps2, noise_a = amps2_s / seconds, current["noise_a"]
        irms = sqrt(max(0, amps2 - noise_a * noise_a if noise_a else amps2))
        # Taking the noise out must not leave less current than the watts need.
        least_va = abs(watts)
        self.va = va = max(vrms * irms, least_va)
        self.irms = va / vrms if vrms and va == least_va else irms
        self.pf = watts / va if va else 0.0
        self._derived = bool(current["voltage_lag_deg"] or current["voltage_ratio"] != 1)

    def as_dict(self) -> "dict[str, Any]":
        figures = {key: getattr(self, key) for key in ("name",) + _FIGURES}
        if self._derived:
            figures["derived_voltage"] = True
        return figures

    def __repr__(self) -> str:
        row = _ROW % tuple(getattr(self, key) for key in _FIGURES)
        return "%s %s%s" % (self.name, row, "  (V derived)" * self._derived)


class SumReading:
    def __init__(self, name: str, watts: float) -> None:
        self.name = name
        self.watts = watts

    def as_dict(self) -> "dict[str, Any]":
        return {"name": self.name, "watts": self.watts}

    def __repr__(self) -> str:
        return "%s %30.1f W" % (self.name, self.watts)


class Reading:
    def __init__(self, record: "Record", settings: "Settings") -> None:
        self.cycle = record.cycle
        self.start_us = (record.start + TICKS_PER_US // 2) // TICKS_PER_US
        self.duration_s = record.duration_s
        self.hz = 1 / record.cycle_s if record.cycle_s else 0.0
        self.flags = [name for bit, name in enumerate(_FLAGS) if record.flags >> bit & 1]
        self.channels = [
            ChannelReading(current, integrals, record.duration_s)
            for current, integrals in zip(settings["currents"], record.integrals)
        ]
        watts = [channel.watts for channel in self.channels]
        self.watts = float(settings.total.of(watts))
        self.sums = [SumReading(circuit.name, circuit.of(watts)) for circuit in settings.sums]

    def __getitem__(self, name: str) -> "Any":
        for circuit in self._circuits():
            if circuit.name == name:
                return circuit
        names = ", ".join(circuit.name for circuit in self._circuits())
        raise KeyError("no channel is named %s; there is %s" % (name, names))

    def as_dict(self) -> "dict[str, Any]":
        return {
            "cycle": self.cycle,
            "start_us": self.start_us,
            "duration_s": self.duration_s,
            "hz": self.hz,
            "flags": list(self.flags),
            "watts": self.watts,
            "channels": [channel.as_dict() for channel in self.channels],
            "sums": [circuit.as_dict() for circuit in self.sums],
        }

    def __repr__(self) -> str:
        title = "cycle %d  %.3f s  %.2f Hz" % (self.cycle, self.duration_s, self.hz)
        lines = ["  ".join([title] + self.flags)]
        width = max(len(circuit.name) for circuit in self._circuits())
        for circuit in self._circuits():
            name = circuit.name
            lines.append(name + " " * (width - len(name)) + repr(circuit)[len(name) :])
        return "\n".join(lines)

    def _circuits(self) -> "list[Any]":
        return self.channels + self.sums
