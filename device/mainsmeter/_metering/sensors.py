"""Saying which input has failed, and noticing an adapter that comes back the other way up.

It is loaded when an input first measures nothing. `_kernel/bias.py` finds pins that float or sit
at a rail, and `circuits.py` voltages that are missing. This only watches and speaks: it changes no
figure, and no sign.
"""

from .._kernel import FAILED_CURRENT, FAILED_VOLTAGE
from .._runtime import TYPE_CHECKING, const
from . import AMPS2_S, INTEGRALS, JOULES, LONG_ENOUGH_S, UNTIMED, VOLTS2_S

if TYPE_CHECKING:
	from .._runtime import Any
	from . import Record
	from .circuits import Circuits
	from .totals import Energy

_PATIENCE_S = 1.5  # a shorter loss is the supply's own, or a plug being moved
_LEAST_LOAD_V = 0.01  # RMS at the pin
_LEAST_USE_WH = const(1000)  # with a hundredth as much the other way, a circuit flows only one way

_NO_BIAS = "%s floats or is at a rail%s; check its plug, its wires and the bias divider"
_NO_MAINS = "%s has no mains, or only hum; plug its AC adapter in, and check its lead and socket"
_REVERSED = (
	"%s came back the other way up, so import and export have changed places; turn its AC "
	"adapter round, or restart the meter if the signs are right"
)


class Sensors:
	def __init__(self, circuits: "Circuits", energy: "Energy") -> None:
		self.problem = ""  # the same object until its words change
		self._settings = settings = circuits.settings
		self._circuits = circuits
		self._adapters = [_Adapter(k, energy) for k in range(len(settings["voltages"]))]
		self._failed = self._named = 0  # flags: of the latest batch, and those that have lasted
		self._for_s = 0.0

	def follow(self, batch: "Record", before: "Record | None") -> None:
		"""`before` is the latest earlier batch that was long enough."""
		failed = batch.flags & -(FAILED_VOLTAGE if self._adapters else FAILED_CURRENT)
		if not self._failed & failed & ~self._named:
			self._for_s = 0
		self._for_s += batch.duration_s
		named = failed if self._for_s >= _PATIENCE_S else failed & self._named
		changed = named != self._named
		for adapter in self._adapters:
			changed |= adapter.follow(batch, before)
		if changed:
			self.problem = "; ".join(self._describe(named))
		self._failed, self._named = failed, named

	def _describe(self, failed: int) -> "list[str]":
		texts = []
		for k, adapter in enumerate(self._adapters):
			which = "voltage " + self._label("v%d" % (k + 1), self._settings["voltages"][k])
			if failed & FAILED_VOLTAGE << k:
				floats = self._circuits.kernel.biases.has_failed(self._circuits.voltages[k])
				texts.append(_NO_BIAS % (which, "") if floats else _NO_MAINS % which)
			elif adapter.reversed:
				texts.append(_REVERSED % which)
		labels = [
			self._label(current["name"], current)
			for k, current in enumerate(self._settings["currents"])
			if failed & FAILED_CURRENT << k
		]
		if labels:
			which = ("each of the currents " if labels[1:] else "current ") + ", ".join(labels)
			texts.append(_NO_BIAS % (which, ", and counts no energy"))
		return texts

	def _label(self, name: str, entry: "dict[str, Any]") -> str:
		return "%s on %s%d" % (name, "input " if self._settings["adc"] else "GPIO", entry["pin"])


class _Adapter:
	"""When it is back, *witnesses* say which way up it is: circuits whose power has a known sign.

	One whose amps held steady all the while cannot have turned round. Nor can one that has only
	ever flowed one way. A grid's clamp at sunrise is neither, and says nothing.
	"""

	def __init__(self, voltage: int, energy: "Energy") -> None:
		self.reversed = False
		self._flag = FAILED_VOLTAGE << voltage
		self._energy = energy
		self._currents = energy.settings["currents"]
		self._own = [k for k, each in enumerate(self._currents) if each["voltage"] == voltage]
		self._out = False
		# By current: the sign that it should have, and its amps squared, or None if those may vary.
		self._witnesses: dict[int, tuple[int, float | None]] = {}
		self._one_way: dict[int, tuple[int, float | None]] = {}

	def follow(self, batch: "Record", before: "Record | None") -> bool:
		"""Returns whether `reversed` has changed."""
		was, out = self.reversed, bool(batch.flags & self._flag)
		if out and not self._out:
			self._call_witnesses(before)
		self._out = out
		for k, (_, amps2) in list(self._witnesses.items()):
			if amps2 and not 0.5 < _amps2(batch, k) / amps2 < 2:
				del self._witnesses[k]
		if not (out or batch.flags & UNTIMED) and batch.duration_s > LONG_ENOUGH_S:
			votes = [sign * self._sign(batch, k) for k, (sign, _) in self._witnesses.items()]
			if 1 in votes:
				self.reversed, self._witnesses = False, {}
			elif -1 in votes:
				self.reversed = True
		return was != self.reversed

	def _call_witnesses(self, before: "Record | None") -> None:
		if not self.reversed:  # or the counters have been going the wrong way
			self._one_way = {}
			for k in self._own:
				counter = self._energy.counters[1 + k]
				least, most = sorted((counter.import_wh, counter.export_wh))
				if most >= max(_LEAST_USE_WH, 100 * least):
					self._one_way[k] = 1 if most == counter.import_wh else -1, None
		if before and not before.flags & self._flag:
			self._witnesses = {}
			for k in self._own:
				if sign := self._sign(before, k):
					self._witnesses[k] = -sign if self.reversed else sign, _amps2(before, k)
		self._witnesses.update(self._one_way)
		self.reversed = False  # until a witness says so again

	def _sign(self, batch: "Record", k: int) -> int:
		"""That of a current's power, or 0 if it is too small or too reactive to go by."""
		integrals, at = batch.integrals, INTEGRALS * k
		joules = integrals[at + JOULES]
		small = _amps2(batch, k) < (_LEAST_LOAD_V * self._currents[k]["cal"]) ** 2
		if small or 4 * joules * joules < integrals[at + VOLTS2_S] * integrals[at + AMPS2_S]:
			return 0
		return 1 if joules > 0 else -1


def _amps2(batch: "Record", k: int) -> float:
	return batch.integrals[INTEGRALS * k + AMPS2_S] / batch.duration_s
