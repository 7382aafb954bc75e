"""What each circuit is, and how the house's use follows. The page's house.js does the same."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from mainsmeter_tools.configs.roles import KINDS

from .sheet import TOTAL, Circuit, Line, Wh

IDLE_W = 25  # more than an inverter draws at night
MUDDLED = """The config's "total" is not the grid's currents alone, so costs may be wrong too."""
_BACKWARDS = """Solar draws more than it generates. Check its direction and the config's "total"."""
_UNSEEN = "More was exported than a solar clamp saw. If there is one, check its kind and direction."
_SUPPLIES = ("solar", "battery")
_WORDS = {
    "solar": ("generated", "drawn"), "battery": ("discharged", "charged"),
    "load": ("used", "returned"),
}  # fmt: skip


@dataclass(frozen=True)
class _Member:
    kind: str | None = None  # as the config gives it
    role: str = "load"
    counted: bool = False  # in the total


@dataclass
class Balance:
    """The whole house's Wh. With a `doubt`, what it `used` is not known."""

    exported: int
    generated: int
    used: int
    solar: int  # what it used of what was generated
    clamped: int  # by the loads
    doubt: str


class House:
    def __init__(self, names: list[str], kinds: str, parts: list[int]) -> None:
        """`parts` has a bit for each current in the total, and then in each sum."""
        total, *sums = parts
        currents = []
        for k, letter in enumerate(kinds):
            kind, counted = KINDS.get(letter), bool(total >> k & 1)
            apart = counted and total < 2 ** len(kinds) - 1
            currents.append(_Member(kind, kind or ("grid" if apart else "load"), counted))
        made = [_alike([each for k, each in enumerate(currents) if bits >> k & 1]) for bits in sums]
        self.has_kinds = any(each.kind for each in currents)
        self.has_grid = any(each.role == "grid" for each in currents)
        self.has_solar = any(each.role == "solar" for each in currents)
        self.muddled = any(each.kind == "grid" for each in currents) and any(
            each.counted != (each.role == "grid") for each in currents
        )
        self._members = dict(zip(names, currents + made, strict=True))
        supplies = [name for name in names[: len(kinds)] if self._members[name].role in _SUPPLIES]
        self.sources = [TOTAL, *(Circuit("channels", name) for name in supplies)]  # of its use

    def is_load(self, circuit: Circuit) -> bool:
        return circuit != TOTAL and self._member(circuit).role == "load"

    def words(self, circuit: Circuit) -> tuple[str, str] | None:
        """For its import and its export, if its kind has better ones."""
        words = _WORDS.get(self._member(circuit).kind or "")
        return (words[1], words[0]) if words and self._reversed(circuit) else words

    def balance(self, lines: Iterable[Line]) -> Balance:
        forth, back, seconds = Counter[str](), Counter[str](), 0
        for line in lines:
            seconds += line.seconds
            for circuit, wh in line.energy.items():
                if circuit.kind != "sums":
                    role = "total" if circuit == TOTAL else self._member(circuit).role
                    flows = Wh(*wh[::-1]) if self._reversed(circuit) else wh
                    forth[role] += flows.imported
                    back[role] += flows.exported
        generated, exported = forth["solar"], back["total"]
        used = forth["total"] - exported + generated + forth["battery"] - back["battery"]
        doubt = ""
        if self.muddled:
            doubt = MUDDLED
        elif back["solar"] > generated + IDLE_W * seconds / 3600:
            doubt = _BACKWARDS
        elif exceeds(exported, generated + forth["battery"]):
            doubt = _UNSEEN
        solar = max(0, min(used - forth["total"], generated))
        return Balance(exported, generated, used, solar, forth["load"], doubt)

    def _member(self, circuit: Circuit) -> _Member:
        """The history may hold a name that the config no longer has."""
        return _Member() if circuit == TOTAL else self._members.get(circuit.name, _Member())

    def _reversed(self, circuit: Circuit) -> bool:
        """In the total, a supply can only be what takes away from the loads."""
        member = self._member(circuit)
        return member.counted and member.role in _SUPPLIES and not self.muddled


def exceeds(wh: float, limit: float) -> bool:
    """By more than clamps and whole Wh are out."""
    return wh > 1.02 * limit + 10


def _alike(parts: list[_Member]) -> _Member:
    """A sum of several of one kind is of that kind too."""
    return parts[0] if parts[1:] and len({part.role for part in parts}) == 1 else _Member()
