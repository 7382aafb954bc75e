"""Updates from a meter's page, which has the mean of each second in place of the cycles."""

import itertools
import math
import time
from collections.abc import Generator
from typing import Any

from mainsmeter_tools.board.remote import Missing, Remote
from mainsmeter_tools.errors import UserError

from .update import FIGURES, FRESH_S, Reading, Update

_POLL_S = 0.5  # so that no second is missed
_STATE_EVERY = 4  # polls
_SLACK_US = 5000
_IN_DOUBT = "the energy totals are not known yet, so those shown may be too low"


def updates(address: str) -> Generator[Update, None, None]:
    poller = Poller(Remote(address))
    for count in itertools.count():
        began = time.monotonic()
        yield poller.poll(with_state=count % _STATE_EVERY == 0)
        time.sleep(max(0, began + _POLL_S - time.monotonic()))


class Poller:
    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._path = "/_live"
        self._context: dict[str, Any] = {}
        self._state: dict[str, Any] = {}
        self._latest: Reading | None = None
        self._cycles = 0
        self._owed: list[str] = []  # flags for the reading that follows a hole
        self._heard_at = time.monotonic()

    def poll(self, with_state: bool) -> Update:
        """A meter that was never reached is an error. One that goes away is waited for."""
        readings, trouble = [], ""
        try:
            with self._remote.understood():
                readings = self._ask(with_state or bool(self._owed))
        except UserError as error:
            if not self._state:
                raise
            trouble = f"Error: {error}. Still trying."
            self._owed += ["gap", "unplugged"] * ("unplugged" not in self._owed)
        return Update(self._state, readings, trouble, self._heard_at, self._every_s)

    @property
    def _every_s(self) -> float:
        """A meter with no /_live has only its averages, and says how long they are."""
        return 1 if self._path == "/_live" else max(1, self._context.get("report_s", 1))

    def _ask(self, with_state: bool) -> list[Reading]:
        if with_state or not self._context:
            self._context = self._remote.get("/_context")
        now = self._now()
        if now["status"]["cycles"] < self._cycles:
            self._owed += ["gap", "restarted"]
            self._latest, with_state = None, True
        self._cycles = now["status"]["cycles"]
        if with_state or not self._state:
            self._state = _state(now, self._context)
        given, before = now["reading"], self._latest
        if not given or (before and given["cycle"] == before["cycle"]):
            return []
        self._latest = reading = _reading(given, self._context, self._path == "/_live")
        if self._context["uptime_us"] - _end_us(reading) > 1e6 * (self._every_s + FRESH_S):
            return []  # it was old before anyone looked
        skipped = before and reading["start_us"] > _end_us(before) + _SLACK_US
        flags = reading["flags"] + self._owed + ["gap"] * bool(skipped)
        self._owed, self._heard_at = [], time.monotonic()
        return [reading | {"flags": list(dict.fromkeys(flags))}]

    def _now(self) -> Any:
        try:
            return self._remote.get(self._path)
        except Missing:
            self._path = "/api/now"
            return self._remote.get(self._path)


def _end_us(reading: Reading) -> float:
    return float(reading["start_us"] + 1e6 * reading["duration_s"])


def _state(now: dict[str, Any], context: dict[str, Any]) -> dict[str, Any]:
    status, energy = now["status"], now["energy"]
    doubt = {"totals": _IN_DOUBT} if energy.get("in_doubt") else {}
    return {
        "board": status["board"],
        "lost_samples": status["lost_samples"],
        "problems": doubt | status["problems"],
        "events": context["events"],
        "energy": energy | {"total": energy["total"] | {"name": "total"}},
    }


def _reading(given: dict[str, Any], context: dict[str, Any], names_unknown: bool) -> Reading:
    """As a cable gives it. A meter that does not name what is unknown gives 0 for it."""
    no_voltage, assumed = "no_voltage" in given["flags"], context["assumed_volts"]
    lost: list[str] = []
    if no_voltage and not names_unknown:
        lost = ["hz", "var"] + ([] if assumed else ["vrms", "watts", "va", "pf"])

    def known(entry: dict[str, Any]) -> dict[str, Any]:
        unknown = [*entry.get("unknown", ()), *lost]
        keys = (key for key in ("hz", *FIGURES) if key in entry)
        return entry | {key: math.nan if key in unknown else float(entry[key]) for key in keys}

    def origin(channel: dict[str, Any]) -> str:
        derived = channel.get("derived_voltage")
        if (
            no_voltage
            and assumed
            and (derived or math.isclose(channel["vrms"], assumed, rel_tol=1e-4))
        ):
            return "assumed"
        return "derived" if derived else "measured"

    return known(given) | {
        "channels": [known(each) | {"voltage": origin(each)} for each in given["channels"]],
        "sums": [known(each) for each in given["sums"]],
    }
