"""Carrying what `calibrate` found over into a new config.

The board notes each constant that it solved, as `"currents 27 cal": [before, found]`. If the new
config still has the value from before, its writer has not changed that, and what was found stays.
"""

import json
from collections.abc import Iterator
from typing import Any

from mainsmeter._service import CONFIG_FILE, Settings
from mainsmeter_tools.display.terminal import err, printable, warn

_SOLVED = ("cal", "phase_deg", "reverse", "voltage_lag_deg", "noise_a", "crosstalk")
Found = dict[str, list[Any]]


def parse(data: bytes | None) -> Found:
    """Nothing, if the file is damaged or of a later release."""
    try:
        noted = json.loads(data or b"")
        found = {key: [before, after] for key, (before, after) in noted["found"].items()}
        return found if noted["version"] == 1 else {}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}


def encode(found: Found) -> bytes:
    return json.dumps({"version": 1, "found": found}).encode()


def carry_over(config: dict[str, Any], new: Settings, old: Settings, found: Found) -> Found:
    """Put into `config`, whose settings are `new`, what stays of the `old`. Returns its notes."""
    notes: Found = {}
    kept: list[str] = []
    changed: list[str] = []
    replaced: list[str] = []
    for kind, index, theirs in _same_inputs(new, old):
        ours = new[kind][index]
        for key in (key for key in _SOLVED if key in ours):
            before, after = found.get(f"{kind} {theirs['pin']} {key}", (None, ...))
            solved, differs = _same(after, theirs[key]), not _same(ours[key], theirs[key])
            what = f"{printable(ours.get('name') or f'voltages[{index}]')}.{key}"
            if solved and differs and _same(before, ours[key]):
                _put(config, new, kind, index, {key: theirs[key]})
                notes[f"{kind} {ours['pin']} {key}"] = [before, after]
                kept.append(f"{what} {json.dumps(after)}")
            elif differs:
                step = f"{what} {json.dumps(theirs[key])} → {json.dumps(ours[key])}"
                (changed if solved else replaced).append(step)
    _tell(kept, changed, replaced)
    return notes


def _put(
    config: dict[str, Any], new: Settings, kind: str, index: int, values: dict[str, Any]
) -> None:
    if kind not in config:  # it takes the board's default inputs
        config |= new.given
    entry = config[kind][index] | values
    config[kind][index] = {key: value for key, value in entry.items() if value is not None}


def _tell(kept: list[str], changed: list[str], replaced: list[str]) -> None:
    if kept:
        err.print(
            f"Kept from calibrate: {', '.join(kept)}. Add --replace-calibration to take the file's."
        )
    if changed:
        warn(f"The file has changed what calibrate found: {', '.join(changed)}.")
    if replaced:
        warn(
            f"The file replaces {', '.join(replaced)}. If the old values came from calibrate, put "
            f"them in your file and deploy again; the board keeps them in {CONFIG_FILE}.bak."
        )


def _same_inputs(new: Settings, old: Settings) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """Each new input that is an old one, by its name or else by its pin; and that one's values."""
    for kind in ("voltages", "currents"):
        left = dict(enumerate(old[kind]))
        unknown = []
        for index, given in enumerate(new.given.get(kind, [])):
            names = (given.get("name", ""), given.get("was", ""))
            match = next((k for k in left if left[k].get("name") in names), None)
            if match is None:
                unknown.append(index)
            else:
                yield kind, index, left.pop(match)
        for index in unknown if (new["adc"] is None) == (old["adc"] is None) else ():
            for theirs in left.values():
                if theirs["pin"] == new[kind][index]["pin"]:
                    yield kind, index, theirs


def _same(one: Any, other: Any) -> bool:
    """A board's floats have seven digits."""
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, int | float) and isinstance(other, int | float):
        return abs(one - other) <= 1e-6 * abs(other)
    return bool(one == other)
