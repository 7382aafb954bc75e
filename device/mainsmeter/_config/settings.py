"""A config that has been checked."""

from .._runtime.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from .._runtime.compat import Any


class Sum:
    """A circuit with no clamp of its own. `add` and `subtract` are indices of currents."""

    def __init__(self, name: str, add: "list[int]", subtract: "list[int]") -> None:
        self.name = name
        self._add = add
        self._subtract = subtract

    def of(self, each_current: "list[Any]") -> "Any":
        """Its watts or energy, given those of each current."""
        total = 0
        for index in self._add:
            total += each_current[index]
        for index in self._subtract:
            total -= each_current[index]
        return total


class Settings:
    """Index it for a key's value, or its default."""

    def __init__(
        self, given: "dict[str, Any]", values: "dict[str, Any]", profile: "dict[str, Any]",
        total: Sum, sums: "list[Sum]",
    ) -> None:  # fmt: skip
        self.given = given  # without the defaults: what calibration edits and saves
        self.profile = profile
        self.total = total
        self.sums = sums
        self.names: list[str] = [current["name"] for current in values["currents"]]
        self.sum_names = [circuit.name for circuit in sums]
        self.problem = ""
        self._values = values

    def __getitem__(self, key: str) -> "Any":
        return self._values[key]
