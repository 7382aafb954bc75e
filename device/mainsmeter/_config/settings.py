"""A config that has been checked."""

import json

from .._runtime import TYPE_CHECKING

if TYPE_CHECKING:
	from .._runtime import Any


class Sum:
	"""A circuit with no clamp of its own. `weights` say how often each current counts in it."""

	def __init__(self, name: str, weights: "list[int]") -> None:
		self.name = name
		self._add = [k for k, weight in enumerate(weights) for _ in range(weight)]
		self._subtract = [k for k, weight in enumerate(weights) for _ in range(-weight)]
		self.parts = sum(1 << k for k, weight in enumerate(weights) if weight)  # a bit for each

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
		names: "list[str]", total: Sum, sums: "list[Sum]",
	) -> None:  # fmt: skip
		self.profile = profile
		self.total = total
		self.sums = sums
		self.names = names
		self.sum_names = [circuit.name for circuit in sums]
		self.was: dict[str, str] = {}  # the earlier name of each circuit that gives one
		self.folder = ""  # of the meter's files, with its last /; or else the working one
		self.problem = ""
		self._values = values
		self._text = json.dumps(given, separators=(",", ":"))  # which takes the least heap

	@property
	def given(self) -> "Any":
		"""A new copy of the config without the defaults: what calibration edits and saves."""
		return json.loads(self._text)

	def changed(self, inputs: str, index: int, constants: "dict[str, Any]") -> "Settings":
		"""A copy with new constants for one of the "voltages" or the "currents"."""
		given, values = self.given, dict(self._values)
		given["version"], values[inputs] = values["version"], values[inputs][:]
		values[inputs][index] = dict(values[inputs][index], **constants)
		for key, value in constants.items():
			given[inputs][index][key] = value
			if value is None:
				del given[inputs][index][key]
		made = Settings(given, values, self.profile, self.names, self.total, self.sums)
		made.was, made.folder = self.was, self.folder
		for entry in given.get("voltages", []) + given["currents"]:
			if "cal" not in entry:  # so it is still uncalibrated
				made.problem = self.problem
		return made

	def __getitem__(self, key: str) -> "Any":
		return self._values[key]
