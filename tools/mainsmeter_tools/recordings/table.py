"""What the reader of every format gives: described columns and a stream of their numbers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mainsmeter_tools.errors import UserError

from .headings import Heading

MAX_COLUMNS = 256
BLOCK_ROWS = 4096

Values = NDArray[np.float64]


class Block(NamedTuple):
    values: Values
    rows: Sequence[int]  # where each row of values is in the file, from 1, for messages
    done: float  # the share of the file read so far


@dataclass(frozen=True)
class Table:
    headings: list[Heading]
    read: Callable[[Sequence[Heading]], Iterator[Block]]  # the clock, if wanted, comes last
    clock: Heading | None = None  # a column of times or of sample numbers
    rate_hz: float | None = None  # as the format defines it: a time column must agree
    title_rate_hz: float | None = None  # a scope's own rate, which its export may have thinned
    title_start_s: float | None = None  # where a scope that writes no times puts its trigger
    count_bits: int | None = None  # set where the values are ADC codes
    skew_us: float = 0.0
    guessed_encoding: str = ""  # the code page that the names are taken to be in
    notes: Sequence[str] = ()  # what the reader had to assume
    # Why a column is not among the headings, under its number and its name.
    unread: dict[str, str] = field(default_factory=dict)


class _NamedError(UserError):
    """One whose text starts with a file's name already."""


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Start every message with the file's name."""
    try:
        yield
    except _NamedError:
        raise
    except UserError as error:
        raise _NamedError(f"{path}: {error}") from error
    except OSError as error:
        raise _NamedError(f"{error.filename or path}: {error.strerror or error}") from error
