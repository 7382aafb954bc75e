"""What a column's name and unit say about it."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Kind = Literal["voltage", "current", "time", "counter"]
FULL_SCALE = "fractions of full scale"
BETWEEN_LINES = "between lines"  # the phase of a voltage that belongs to no one current
NOT_A_WAVE = "not a wave"  # the phase of a relay's worked-out figure, such as a magnitude

# Letter case is ignored, so M is milli: nobody records megavolts.
_PREFIXES = {
    "": 1.0,
    **dict.fromkeys(["k", "kilo", "к"], 1e3),
    **dict.fromkeys(["m", "milli", "м"], 1e-3),
    **dict.fromkeys(["u", "μ", "micro"], 1e-6),
    **dict.fromkeys(["n", "nano"], 1e-9),
}
_BASE_UNITS: dict[Kind, list[str]] = {
    "voltage": ["v", "volt", "volts", "vac", "в"],
    "current": ["a", "amp", "amps", "ampere", "amperes", "ampère", "aac", "а"],
    "time": ["s", "sec", "secs", "second", "seconds"],
}
_UNITS = {
    prefix + spelling: (kind, factor)
    for kind, spellings in _BASE_UNITS.items()
    for spelling in spellings
    for prefix, factor in _PREFIXES.items()
}
_OTHER_UNIT = re.compile(r"[^\d\s]{1,3}|p\.u\.|.?[va] ?(rms|pk|pp)|counts?|codes?|divs?|deg.*")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_SUFFIXED = re.compile(r"(.*?)(?:\bin |\s*[_/,:\s]\s*)([^\W_]+)")

_PHASE = r"(?:(?:l|ph|phase) ?)?(\d+|[abcnrst])n?"
_NAMES: dict[Kind, re.Pattern[str]] = {
    "time": re.compile(r"t|x|x axis|(elapsed |relative |date ?)?time( ?stamp)?|zeit|temps|tiempo"),
    "counter": re.compile(
        r"n|nr|no|index|idx|seq|sequence|count(er)?|cnt|row|points?"
        r"|samples?( no| number| count| index)?"
    ),
    "voltage": re.compile(rf"[vu] ?({_PHASE})?|volts?|(.* )?(voltage|spannung)(\d+| .*)?"),
    "current": re.compile(rf"(i|ct) ?({_PHASE})?|amps?|(.* )?(current|strom)(\d+| .*)?"),
}
_CYRILLIC_PHASES = str.maketrans("авс", "abc")
_PHASE_IN_NAME = re.compile(rf"(?:^[vui]|^ct|voltage|current|\b){_PHASE}\b")
# A simulator's V(out), I(R1), Id(M1), v1#branch and @r1[i]. V(mV) and I(pu) give units.
_PROBED = re.compile(r"-?([vi])[a-z]?\((.+)\)|.+#branch|@.+\[i[a-z]?\]")
_PROBED_UNIT = re.compile(r"p\.?u\.?|.?[va]? ?(rms|pk|pp)|counts?|codes?|divs?|raw|adc|lsb|%")
_SCOPE_CHANNEL = re.compile(r"(ch|chan|channel|c) ?(\d|[a-h])v?|source")


@dataclass(frozen=True)
class Heading:
    index: int  # in the file, from 0
    text: str = ""  # as written
    name: str = ""  # without the unit, folded
    kind: Kind | None = None  # what the name says it is
    phase: str = ""  # 1, 2... or a, b, c, n
    unit: str = ""
    gain: float = 1.0  # from the file's numbers to the unit
    position: int = 0  # it was sampled this many of the table's skew_us late
    file: str = ""  # its name, where a recording has several

    @property
    def measures(self) -> Kind | None:
        """What the unit says it is. A current probe gives volts, so this is weaker than `kind`."""
        return _UNITS.get(self.unit, (None, 1.0))[0]

    @property
    def factor(self) -> float:
        """From the file's numbers to volts, amps or seconds."""
        return self.gain * _UNITS.get(self.unit, (None, 1.0))[1]

    @property
    def is_clock(self) -> bool:
        return self.kind in ("time", "counter")

    @property
    def is_time_by_unit_alone(self) -> bool:
        return self.kind == "time" and _kind(self.name) is None

    @property
    def label(self) -> str:
        about = self.file or self.text[:40]
        return f"column {self.index + 1}" + (f" ({about})" if about else "")


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().strip()


def bare_unit(text: str) -> str:
    return fold(text).strip("()[] ")


def is_unit(text: str) -> bool:
    return bare_unit(text) in _UNITS


def measured_in(unit: str) -> tuple[Kind, float] | None:
    """What a unit measures, and its size in volts, amps or seconds."""
    return _UNITS.get(fold(unit))


def is_familiar(text: str) -> bool:
    """Whether this is surely a cell of a header, and not of a title or of damaged data."""
    heading = parse_heading(0, text)
    return bool(heading.kind or heading.measures or _SCOPE_CHANNEL.fullmatch(heading.name))


def phase_of(name: str) -> str:
    match = _PHASE_IN_NAME.search(_words(name).translate(_CYRILLIC_PHASES))
    return match[1].translate(str.maketrans("rst", "abc")) if match else ""


def parse_heading(index: int, text: str, below: str = "") -> Heading:
    """Read a column's header, and the cell below it where the file has a row of units."""
    if probed := _parse_probed(fold(text)):
        return Heading(index, text, fold(text), *probed, bare_unit(below) if is_unit(below) else "")
    name, unit = _split_unit(fold(text))
    kind = _kind(name)
    if _kind(fold(below)) == "counter":  # Rigol's X over Sequence
        kind = "counter"
    elif bare_unit(below) not in ("", "-", "value"):
        unit = bare_unit(below)
    if kind is None and unit in _UNITS and _UNITS[unit][0] == "time":
        kind = "time"
    return Heading(index, text, name, kind, phase_of(name), unit)


def _parse_probed(text: str) -> tuple[Kind, str] | None:
    """The kind and the phase of a column that a circuit simulator has named."""
    match = _PROBED.fullmatch(text)
    if not match or re.search(r"\)[*/]", text):  # a product or a ratio is neither
        return None
    kind: Kind = "voltage" if match[1] == "v" else "current"
    place = match[2] or ""
    measures = _UNITS.get(place, (None,))[0]
    # A current may be in a probe's volts, but in V(a) and I(Vs) these letters name a place.
    if measures in (kind, "voltage") or _PROBED_UNIT.fullmatch(place):
        return None
    phase = re.fullmatch(r"[vrl]?([abc]|\d)", place)
    return kind, phase[1] if phase and phase[1] != "4" else ""


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip()


def _kind(name: str) -> Kind | None:
    words = _words(name)
    return next((kind for kind, pattern in _NAMES.items() if pattern.fullmatch(words)), None)


def _split_unit(text: str) -> tuple[str, str]:
    if text in _UNITS and text != "ua":  # Ua is phase A's voltage far more often than microamps
        return text, text
    match = _BRACKETED.fullmatch(text)
    if match and (match[2] in _UNITS or _OTHER_UNIT.fullmatch(match[2])):
        return match[1], match[2]
    match = _SUFFIXED.fullmatch(text)
    if match and match[2] in _UNITS and _is_unit_suffix(text, match[1], match[2]):
        return match[1].removesuffix(" in").strip(), match[2]
    return text, ""


def _is_unit_suffix(text: str, name: str, suffix: str) -> bool:
    """Tell the units in I1_A and time_s from the letters in Channel A, V_s, Bus Ua and n/a."""
    if suffix == "a":
        return text != "n/a" and bool(re.search(r"(\bin |/ ?|\d[_ ])a$", text))
    if suffix == "ua":
        return _kind(name) == "current"
    return suffix != "s" or _kind(name) not in ("voltage", "current")
