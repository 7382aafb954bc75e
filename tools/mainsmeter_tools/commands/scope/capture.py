"""Fetching raw samples from a running meter."""

import base64
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mainsmeter_tools.board.link import Link
from mainsmeter_tools.board.pieces import in_pieces
from mainsmeter_tools.board.scripts import tap
from mainsmeter_tools.display.terminal import printable
from mainsmeter_tools.errors import UserError
from mainsmeter_tools.recordings.harmonics import Floats, mains_hz

_BITS, _LOW_BITS = 14, 10  # of a plane, and of the second that a wide sample has


@dataclass(frozen=True)
class Probe:
    """One input's samples."""

    column: str  # in a recording: v1, i1...
    config: dict[str, Any]  # its entry in `voltages` or `currents`
    place: str  # its GPIO, or its input of a converter
    delay_us: float  # from the start of a frame until it is read
    volts: Floats  # at the pin
    clipped: NDArray[np.bool_]

    @property
    def is_voltage(self) -> bool:
        return self.column.startswith("v")

    @property
    def name(self) -> str:
        return printable(self.config.get("name", self.column), 30)

    @property
    def label(self) -> str:
        return f"{'Voltage' if self.is_voltage else 'Current'} {self.name} on {self.place}"


@dataclass(frozen=True)
class Capture:
    board: str
    rate_hz: float
    chip: str  # the external converter, if there is one
    bits: int
    usable_v: tuple[float, float]
    noise_v: float  # a signal under this may be the ADC's own
    probes: list[Probe]  # in the config's order, voltages first

    @property
    def voltages(self) -> list[Probe]:
        return [probe for probe in self.probes if probe.is_voltage]

    @property
    def biased(self) -> bool:
        """If not, the inputs swing about ground."""
        return self.usable_v[0] >= 0

    @cached_property
    def hz(self) -> float:
        """Of the strongest voltage, or if there is none, of the strongest input."""
        live = [p for p in self.voltages if p.volts.std() > 10 * self.noise_v]
        return mains_hz(max((p.volts for p in live or self.probes), key=np.std), self.rate_hz)

    @property
    def summary(self) -> str:
        seconds, (low, high) = len(self.probes[0].volts) / self.rate_hz, self.usable_v
        return (
            f"{printable(self.board)}: {seconds:.2f} s at {self.rate_hz:.0f} samples a second; "
            f"the {self.chip.upper() or 'ADC'} reads {low:.2f} to {high:.2f} V"
        )


def capture(link: Link, seconds: float) -> Capture:
    link.make_room()
    printed = link.run(in_pieces(tap, f"send(service, float('{seconds}'))"))

    def tagged(tag: str) -> list[str]:
        return [line[len(tag) :].strip() for line in printed.split("\n") if line.startswith(tag)]

    try:
        (about,) = map(json.loads, tagged(tap.ABOUT_TAG))
        data = b"".join(base64.b64decode(text, validate=True) for text in tagged(tap.SAMPLES_TAG))
        planes = np.frombuffer(data, "<u2").reshape(-1, about["frames"])
    except ValueError:
        raise UserError("something else on the board printed into the samples; try again") from None

    return _in_volts(about, planes)


def droop(link: Link, taken: Capture) -> float:
    """What the sampler leaves of a sine at the mains frequency."""
    return float(link.ask(f"_service.sampler.gain({2 * math.pi * taken.hz / taken.rate_hz})"))


def _in_volts(about: dict[str, Any], planes: NDArray[np.uint16]) -> Capture:
    unit_v, (low, high), count = about["volts_per_unit"], about["limits"], len(about["pins"])
    chip = about["adc"]["chip"] if about["adc"] else ""
    zero = 2 ** (_BITS - 1) if chip.startswith("ads") else 0
    wide = len(planes) > count
    codes = planes[:count] + (planes[count:] / 2**_LOW_BITS if wide else 0.0)
    probes = []
    for key, letter in (("voltages", "v"), ("currents", "i")):
        for number, entry in enumerate(about[key], 1):
            k = about["pins"].index(entry["pin"])
            clipped = (planes[k] <= low) | (planes[k] >= high)
            volts = (codes[k] - zero) * unit_v
            place = f"{'input ' if chip else 'GPIO'}{entry['pin']}"
            probes.append(
                Probe(f"{letter}{number}", entry, place, about["delays_us"][k], volts, clipped)
            )
    return Capture(
        board=about["board"],
        rate_hz=1e12 / about["period_ps"],
        chip=chip,
        bits=_BITS + _LOW_BITS * wide,
        usable_v=((low - zero) * unit_v, (high - zero) * unit_v),
        noise_v=about["swing"] * unit_v,
        probes=probes,
    )
