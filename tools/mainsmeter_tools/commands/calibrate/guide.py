"""The steps for each current: its noise with no load, then its constants with a heater."""

import json
from collections.abc import Sequence
from typing import Any

from mainsmeter_tools.board.link import Unplugged
from mainsmeter_tools.display.terminal import out, printable, warn
from mainsmeter_tools.display.voltages import is_derived, phase_name
from mainsmeter_tools.errors import UserError

from . import questions
from .board import Board
from .questions import Noise

_NOT_SAVED = "in use but not saved"  # the board's words, when it cannot write its config
_USUAL_DEG = 30  # past this, another phase fits better than the sensor's own error


class Guide:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._names: list[str] = [current["name"] for current in board.inputs("currents")]
        self._has_voltage = bool(board.inputs("voltages"))
        self._zeroed: set[str] = set()
        self._unsaved: dict[str, dict[str, Any]] = {}  # constants that are only in use

    def run(self, wanted: Sequence[str]) -> None:
        """For these currents, or if there are none, for each."""
        for name in wanted:
            if name not in self._names:
                known = ", ".join(self._names)
                raise UserError(printable(f"no current is named {name}; use one of {known}"))
        names = list(dict.fromkeys(wanted or self._names))
        if len(names) > 1:
            out.print("At step 1, `all` measures the noise of every clamp that is left, and `skip` "
                      "passes over a circuit. Ctrl-C ends; each step is saved.")  # fmt: skip
        before = self._constants()
        try:
            for k, name in enumerate(names):
                place = f" ({k + 1} of {len(names)})" * (len(names) > 1)
                out.print(f"\nCurrent {printable(name)}{place}", style="bold")
                if self._noise_step(names[k:], several=len(names) > 1):
                    self._load_step(name)
            out.print(self._board.reading(), soft_wrap=True)
        finally:
            if self._unsaved:
                self._list_changes(before)

    def _noise_step(self, left: list[str], several: bool) -> bool:
        """For the first of the currents that are left. Returns False to pass over it."""
        while left[0] not in self._zeroed:
            with self._board.attended():
                answer = questions.noise(several)
            if answer in (Noise.LEAVE, Noise.SKIP_CIRCUIT):
                return answer is Noise.LEAVE
            if answer is Noise.MEASURE:
                self._zero(left[0], several)
            for name in left if answer is Noise.MEASURE_ALL else ():
                while name not in self._zeroed:
                    self._zero(name, several)
        return True

    def _zero(self, name: str, several: bool) -> None:
        if self._solve(name, f" for {printable(name)}" * several, zero=True):
            self._zeroed.add(name)

    def _load_step(self, name: str) -> None:
        out.print("2. Clip it around one wire of a kettle or a heater, and switch that on.")
        before = self._current(name)
        ratio = before["voltage_ratio"]
        # The volts of another phase would put the adapter wrong for every circuit.
        shared = len(self._names) > 1 or is_derived(before)
        where = ", at the adapter's socket" if shared else ""
        while True:
            with self._board.attended():
                volts = None
                if self._has_voltage:
                    volts = questions.figure(f"Volts on the multimeter{where}")
                amps = questions.figure("Amps on the multimeter")
            if not (volts or amps) or self._solve(name, volts=volts and volts * ratio, amps=amps):
                break
        after = self._current(name)
        if self._has_voltage and after["phase_deg"] != before["phase_deg"]:
            _tell_phase(before, after)

    def _solve(self, name: str, which: str = "", **arguments: Any) -> bool:
        """Returns False if the board refused and the user wants to try again."""
        try:
            solved = self._board.calibrate(channel=name, **arguments)
        except Unplugged:
            raise
        except UserError as refusal:
            if _NOT_SAVED in str(refusal):
                self._unsaved = self._constants()
                warn("Solved, but the board cannot save it: the constants are listed at the end.")
                return True
            warn(printable(f"{name}: {refusal}" if which else str(refusal)))
            return self._give_up()
        warning = solved.pop("warning", "")
        if warning and arguments.get("cautious", True):
            return self._settle(name, warning, "phase_deg" in solved, arguments)
        out.print(f"Saved{which}: " + ", ".join(_show(*item) for item in sorted(solved.items())))
        return True

    def _settle(self, name: str, warning: str, of_phase: bool, arguments: dict[str, Any]) -> bool:
        """Ask what to do about a doubtful result, which the board has not put to use."""
        warn(printable(f"Nothing is changed yet, because {warning}."))
        with self._board.attended():
            gain_alone = of_phase and "saturates" not in warning and questions.gain_alone()
            anyway = not gain_alone and questions.anyway()
        if gain_alone:
            return self._solve(name, **arguments, resistive=False)
        return self._solve(name, **arguments, cautious=False) if anyway else self._give_up()

    def _give_up(self) -> bool:
        """Returns False if the user would rather try again."""
        with self._board.attended():
            if questions.again():
                return False
        raise UserError("calibration stopped; the steps before this one are saved") from None

    def _current(self, name: str) -> dict[str, Any]:
        return self._board.inputs("currents")[self._names.index(name)]

    def _constants(self) -> dict[str, dict[str, Any]]:
        return {
            f"{key}[{k}]": entry
            for key in ("voltages", "currents")
            for k, entry in enumerate(self._board.inputs(key))
        }

    def _list_changes(self, before: dict[str, dict[str, Any]]) -> None:
        warn("\nThe board could not write its mainsmeter.json. Put these in it, or they are lost:")
        for where, entry in self._unsaved.items():
            if changed := {key: entry[key] for key in entry if entry[key] != before[where][key]}:
                name = f" ({printable(entry['name'])})" if "name" in entry else ""
                out.print(f"{where}{name}: {json.dumps(changed)[1:-1]}", soft_wrap=True)


def _tell_phase(before: dict[str, Any], current: dict[str, Any]) -> None:
    out.print(f"The clamp is on {phase_name(current['voltage'], current['voltage_lag_deg'])}.")
    if current["voltage_lag_deg"] != before["voltage_lag_deg"]:
        out.print("If it cannot be, the load was not a plain heater: calibrate again with one.")
    elif abs(current["phase_deg"]) > _USUAL_DEG:
        warn(
            f"But few sensors are {abs(current['phase_deg']):.0f}° out. If it may be on another "
            "phase, set its voltage_lag_deg to 120 or 240, and calibrate again."
        )


def _show(key: str, value: float | bool | list[float] | None) -> str:
    if isinstance(value, bool):
        return "reverse (the clamp is on backwards)" if value else "not reversed"
    if isinstance(value, list):
        return f"{key} [{', '.join(f'{part:.3g}' for part in value)}]"
    return f"no {key}" if value is None else f"{key} {value:.5g}"
