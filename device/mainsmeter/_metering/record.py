"""What is known of a stretch of time, before anybody asks for its figures."""

from .._runtime.compat import const

TICKS_PER_US = const(1_024_000_000)  # times count picoseconds, with 10 fraction bits


class Integrals:
    """One current's figures, each multiplied by the time, so that stretches add up."""

    def __init__(
        self, volts2_s: float = 0, amps2_s: float = 0, joules: float = 0, var_s: float = 0
    ) -> None:
        self.volts2_s = volts2_s
        self.amps2_s = amps2_s
        self.joules = joules
        self.var_s = var_s

    def add(self, more: "Integrals") -> None:
        self.volts2_s += more.volts2_s
        self.amps2_s += more.amps2_s
        self.joules += more.joules
        self.var_s += more.var_s


class Record:
    """A cycle, a bridged gap or an average. It never changes, so the prompt may read it."""

    def __init__(
        self, cycle: int, start: int, duration_s: float, cycle_s: float, flags: int,
        integrals: "list[Integrals]",
    ) -> None:  # fmt: skip
        self.cycle = cycle  # the number of its last cycle
        self.start = start  # in TICKS_PER_US
        self.duration_s = duration_s
        self.cycle_s = cycle_s  # 0 if the frequency is not known
        self.flags = flags  # from _kernel/flags.py
        self.integrals = integrals

    def flagged(self, flags: int) -> "Record":
        """A copy with these flags as well."""
        flags |= self.flags
        return Record(self.cycle, self.start, self.duration_s, self.cycle_s, flags, self.integrals)
