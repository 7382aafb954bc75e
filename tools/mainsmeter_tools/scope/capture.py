"""Fetching raw samples from a running meter."""

import base64
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import UserError
from ..link import Link
from ..on_board import tap
from ..pictures.harmonics import Floats, mains_hz
from ..terminal import printable


@dataclass(frozen=True)
class Probe:
    """One input's samples."""

    column: str  # in a recording: v1, i1...
    config: dict[str, Any]  # its entry in `voltages` or `currents`
    place: int  # in the order of sampling
    volts: Floats  # at the pin
    clipped: NDArray[np.bool_]

    @property
    def is_voltage(self) -> bool:
        return self.column.startswith("v")

    @property
    def label(self) -> str:
        name = printable(self.config.get("name", self.column), 30)
        return f"{'Voltage' if self.is_voltage else 'Current'} {name} on GPIO{self.config['pin']}"


@dataclass(frozen=True)
class Capture:
    board: str
    rate_hz: float
    skew_us: float
    averaged: int  # conversions in each sample
    usable_v: tuple[float, float]
    noise_v: float  # a signal under this may be the ADC's own
    probes: list[Probe]  # in the config's order, voltages first

    @cached_property
    def hz(self) -> float:
        """Of the strongest voltage, or if there is none, of the strongest input."""
        live = [p for p in self.probes if p.is_voltage and p.volts.std() > 10 * self.noise_v]
        return mains_hz(max((p.volts for p in live or self.probes), key=np.std), self.rate_hz)

    @property
    def summary(self) -> str:
        seconds, (low, high) = len(self.probes[0].volts) / self.rate_hz, self.usable_v
        return (
            f"{printable(self.board)}: {seconds:.2f} s at {self.rate_hz:.0f} samples a second; "
            f"the ADC reads {low:.2f} to {high:.2f} V"
        )


def capture(link: Link, seconds: float) -> Capture:
    # In a namespace of its own, so that the board gets all its memory back.
    script = Path(tap.__file__).read_text() + "send(service, seconds)"
    printed = link.run(f"exec({script!r}, {{'service': _service, 'seconds': float('{seconds}')}})")

    def tagged(tag: str) -> list[str]:
        return [line[len(tag) :].strip() for line in printed.split("\n") if line.startswith(tag)]

    try:
        (about,) = map(json.loads, tagged(tap.ABOUT_TAG))
        data = b"".join(base64.b64decode(text, validate=True) for text in tagged(tap.SAMPLES_TAG))
        planes = np.frombuffer(data, "<u2").reshape(len(about["pins"]), about["frames"])
    except ValueError:
        raise UserError("something else on the board printed into the samples; try again") from None

    unit_v, (low, high) = about["volts_per_unit"], about["limits"]
    probes = []
    for key, letter in (("voltages", "v"), ("currents", "i")):
        for number, entry in enumerate(about[key], 1):
            place = about["pins"].index(entry["pin"])
            clipped = (planes[place] <= low) | (planes[place] >= high)
            probes.append(Probe(f"{letter}{number}", entry, place, planes[place] * unit_v, clipped))
    return Capture(
        board=about["board"],
        rate_hz=1e12 / about["period_ps"],
        skew_us=about["skew_us"],
        averaged=about["averaged"],
        usable_v=(low * unit_v, high * unit_v),
        noise_v=about["swing"] * unit_v,
        probes=probes,
    )
