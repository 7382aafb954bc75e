"""What a text file says about itself above its numbers."""

import math
import re

from mainsmeter_tools.errors import UserError

from ..headings import bare_unit, fold, is_unit
from .cells import number, quantity
from .layout import Layout

_SETTING = re.compile(r"\b(rate_hz|units|bits|skew_us)\s*=\s*((?:[^\s,;|\"]|,(?=\d))*)")
_QUANTITY = (
    r"(?:\s*[(\[](?P<before>[\w/]+)[)\]])?[\s,;:=\"(]+(?:ch\d:)?"
    r"(?P<value>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)[ ,;\t\"]*(?P<after>[^\W\d][\w/]*)?"
)
_INTERVAL = re.compile(
    r"\b(?:(?:sampl(?:e|ing)|time)[ _]?(?:interval|period)|x ?increment|tinc|hresolution|delta_x)"
    + _QUANTITY
)
_RATE = re.compile(r"\bsampl(?:e|ing)[ _]?(?:rate|frequency)" + _QUANTITY)
_INTERVAL_UNITS = {"ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_RATE_UNIT = re.compile(r"([kmg])(?:hz|sa?/s|sps|sa?)?")
_RATE_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}
_START = re.compile(r"\b(?:t0|horizontal position)[\s,;=]+([+-]?[\d.]+(?:e[+-]?\d+)?)")
_STEPS_A_DIVISION = 25
_SIDE_TITLE_ROWS = 20


class Title:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        # Older Tektronix and Siglent models put the title to the left of the first samples.
        self._rows = layout.above + layout.data[:_SIDE_TITLE_ROWS]
        self._settings = {
            key: (row.line, value)
            for row in layout.above
            for key, value in _SETTING.findall(fold(row.text))
        }

    def setting(self, key: str) -> float | None:
        """A number from the first line of the project's own format."""
        if key not in self._settings:
            return None
        line, text = self._settings[key]
        value = number(text)
        if value is None or not math.isfinite(value) or re.fullmatch(r"\d+,\d00", text):
            cure = "mend it or give --rate HZ" if key == "rate_hz" else "mend it"
            raise UserError(f"row {line}: {key}={text} is not a plain number; {cure}")
        return value

    def count_bits(self) -> int | None:
        if self._settings.get("units", (0, ""))[1] not in ("counts", "count"):
            return None
        bits = self.setting("bits")
        if bits is not None and bits not in range(10, 25):
            raise UserError(f"row {self._settings['bits'][0]}: bits={bits:g} must be 10 to 24")
        return int(bits or 12)

    def rate_hz(self) -> float | None:
        """The rate in an oscilloscope's words."""
        if interval_s := self._below("increment"):
            return 1 / interval_s
        for row in self._rows:
            text = fold(row.text)
            if (match := _INTERVAL.search(text)) and (value := number(match["value"])):
                return 1 / (value * _INTERVAL_UNITS.get(match["before"] or match["after"], 1))
            if (match := _RATE.search(text)) and (value := number(match["value"])):
                unit = _RATE_UNIT.fullmatch(match["before"] or match["after"] or "")
                return value * (_RATE_PREFIXES[unit[1]] if unit else 1)
        return None

    def start_s(self) -> float | None:
        """A time that moves with the trigger, for telling one capture from another."""
        matches = (_START.search(fold(row.text)) for row in self._layout.above)
        return next((number(match[1]) for match in matches if match), self._below("start"))

    def unit(self, index: int, is_time: bool) -> str:
        """A column's unit from a row like "Vertical Units,V,A"."""
        if is_time:
            cell = self._entry(r"horizontal ?units?:?", 0)
        else:
            cell = self._entry(r"(vertical|v|y) ?units?:?", index).rpartition(":")[2]
        return bare_unit(cell) if is_unit(cell) else ""

    def source(self, index: int) -> str:
        """The channel that a column with no header came from, such as CH1."""
        return self._entry("source", index)

    def step_size(self, index: int) -> float | None:
        """The volts or amps in a step, where a GW Instek scope has saved its ADC's steps."""
        if not self._entry("memory length", index) or not self._has("waveform data"):
            return None
        scale = self._entry("vertical scale", index)
        found = quantity(scale)
        value = found[0] if found else number(scale)
        if not value or not 0 < value < math.inf:
            raise UserError("its samples are screen steps, but it has no usable Vertical Scale")
        return value / _STEPS_A_DIVISION

    def _has(self, key: str) -> bool:
        return any(fold(row.cell(0)) == key for row in self._layout.above)

    def _below(self, key: str) -> float | None:
        """Rigol puts a setting's name among the columns' names, and its value under that."""
        names = list(map(fold, self._layout.names.cells))
        return number(self._layout.units.cell(names.index(key))) if key in names else None

    def _entry(self, key: str, index: int) -> str:
        """A column's setting. A key serves the columns to its right, until it is repeated."""
        first_data = self._layout.data[0].line
        for row in self._rows:
            keys = [k for k in range(index + 1) if re.fullmatch(key, fold(row.cell(k)))]
            if keys:
                own = row.cell(index) if index > keys[-1] and row.line < first_data else ""
                return own or row.cell(keys[-1] + 1)
        return ""
