"""A checked file, as the codes that an ADC would have given."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint16 | np.int32]


def code_type(bits: int) -> type[np.uint16] | type[np.int32]:
    return np.uint16 if bits <= 16 else np.int32


@dataclass(frozen=True)
class Column:
    name: str
    # Volts or amps per volt at an ideal 3.3 V pin; None where the file holds ADC codes.
    cal: float | None


class Stretch(NamedTuple):
    """Frames with no jump in time among them."""

    start_s: float
    frames: int


@dataclass(frozen=True)
class Recording:
    rate_hz: float
    file_rate_hz: float  # of the slowest stretch: less than `rate_hz` if it was resampled
    bits: int
    skew_us: float
    voltages: list[Column]
    currents: list[Column]
    # For voltages + currents, distinct and below 100: each was sampled position * skew_us late.
    positions: list[int]
    stretches: list[Stretch]
    # Reads the file afresh at each call: a row a frame, voltages first, no block across a gap.
    blocks: Callable[[], Iterator[Codes]]
    # What had to be assumed, for the user to see beside the readings.
    notes: Sequence[str] = ()

    @property
    def frames(self) -> int:
        return sum(stretch.frames for stretch in self.stretches)

    @property
    def seconds(self) -> float:
        """From the start to the end, with any gaps."""
        return self.stretches[-1].start_s + self.stretches[-1].frames / self.rate_hz
