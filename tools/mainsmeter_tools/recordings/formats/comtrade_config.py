"""The .cfg of a COMTRADE record, read by the `comtrade` package, and its channels as columns."""

import io
import math
import re
from dataclasses import replace
from typing import Any

import comtrade

from mainsmeter_tools.errors import UserError

from ..headings import BETWEEN_LINES, NOT_A_WAVE, Heading, bare_unit, fold, phase_of
from ..table import MAX_COLUMNS

SKEW_STEP_US = 0.1  # each channel has a skew of its own, counted in these
SAMPLE_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_MAX_STATUS_CHANNELS = 4096
_DATE_AND_TIME = re.compile(r"(?m)^ *\d+[/.-]\d+[/.-]\d+ *, *\d+ *: *\d+ *: *\d+")
_NEUTRAL = re.compile(r"neutral|ground|earth|\b3?[iuv][0oeg]\b")
_BETWEEN_LINES = re.compile(r"\b[vu]?(ab|bc|ca|l?(12|21|23|32|31|13))\b")
_NOT_A_WAVE = re.compile(r"\b(mag|magnitude|rms|angle)\b")


def parse_config(text: str) -> Any:
    # The package allocates by these counts before it reads a channel.
    counts = re.match(r".*\n.*?,\s*(\d{1,9})A\s*,\s*(\d{1,9})D", text, re.IGNORECASE)
    if not counts:
        raise UserError("row 2 of the .cfg does not count the channels as COMTRADE does: 8,8A,0D")
    if int(counts[1]) > MAX_COLUMNS or int(counts[2]) > _MAX_STATUS_CHANNELS:
        raise UserError(
            f"row 2 of the .cfg: the limit is {MAX_COLUMNS} analogue and "
            f"{_MAX_STATUS_CHANNELS} status channels"
        )
    # The station, the year and the dates are not needed, and odd ones would stop the package.
    # As of 1999, it reads the time stamps' factor and nothing after it.
    text = _DATE_AND_TIME.sub("01/01/2000,00:00:00", ",,1999\n" + text.partition("\n")[2])
    stream, cfg = io.StringIO(text), comtrade.Cfg(ignore_warnings=True)
    try:
        cfg.read(stream)
    except (ValueError, TypeError, OverflowError) as error:
        row = text.count("\n", 0, stream.tell())
        raise UserError(f"the .cfg is damaged or cut short at row {row}; export it anew") from error
    if cfg.ft.upper() not in SAMPLE_TYPES or not cfg.sample_rates:
        raise UserError(f"the .cfg must give a rate and one of {', '.join(SAMPLE_TYPES)}")
    if not abs(cfg.timemult) < 1e15:
        raise UserError("the .cfg's factor for time stamps is not a usable number; mend it")
    for row, channel in enumerate(cfg.analog_channels, 3):
        if not all(map(math.isfinite, [channel.a, channel.b, channel.skew / SKEW_STEP_US])):
            raise UserError(f"row {row} of the .cfg has a factor that is not a number; mend it")
    return cfg


def channel_heading(index: int, channel: Any) -> Heading:
    gain = 1.0
    if fold(channel.pors) == "s":  # a ratio of 0 is refused if the channel is chosen
        gain = channel.primary / channel.secondary if channel.secondary else 0.0
    name = fold(channel.name)
    words = name.replace("_", " ")
    # Relays also use the phase's field for the number of a terminal or a group.
    stated, named = phase_of(fold(channel.ph)), phase_of(name)
    if stated.isdecimal() and (named.isalpha() or int(stated) > 4):
        stated = ""
    phase = stated or named
    if phase == "4" or _NEUTRAL.search(words):
        phase = "n"
    # Numbered currents may share a voltage; lettered ones are phases and may not.
    phase = {"1": "a", "2": "b", "3": "c"}.get(phase, phase)
    unit, position = bare_unit(channel.uu), round(channel.skew / SKEW_STEP_US)
    heading = Heading(index, channel.name, name, None, phase, unit, gain, position)
    if _NOT_A_WAVE.search(words) or heading.measures == "time":
        return replace(heading, phase=NOT_A_WAVE)
    if _BETWEEN_LINES.search(f"{name} {fold(channel.ph)}"):
        return replace(heading, phase=BETWEEN_LINES)
    return replace(heading, kind=heading.measures)
