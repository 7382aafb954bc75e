"""The mean of the latest few cycles, for those who steer by it. Loaded only with `modbus`."""

from .._runtime import TYPE_CHECKING, const
from . import GUESSED, LENGTH, Batch
from .reading import Figures

if TYPE_CHECKING:
	from .._runtime import Any
	from .circuits import Circuits
	from .pipeline import Pipeline

_MS = const(110)  # six cycles at 50 Hz, in which a load that skips some evens out
_OLDEST_MS = const(200)
_TICKS_MASK = const(0x3FFFFFFF)


class Brief:
	def __init__(self, pipeline: "Pipeline") -> None:
		self._recent = pipeline.recent
		self._now_ms = pipeline.sampler.clock()
		self._open: Batch | None = None
		self._whole: Batch | None = None
		self._whole_at = 0

	def take(self, circuits: "Circuits", flags: int) -> None:
		if flags & GUESSED:
			self._open = self._whole = None
			return
		batch = self._open or self._begin(circuits)
		if not self._add(batch, flags):  # an input has failed or is back, so the rest is outdated
			self._whole, batch = None, self._begin(circuits)
			self._add(batch, flags)
		self._open = batch
		if batch.length >= batch.limit:
			self._open, self._whole, self._whole_at = None, batch, self._now_ms()

	def figures(self, settings: "Any") -> "Figures | None":
		"""None if the latest cycles were not measured.

		They end with the total's last current: each further one would cost time and garbage.
		"""
		if not self._whole or self._now_ms() - self._whole_at & _TICKS_MASK >= _OLDEST_MS:
			return None
		record, steps = self._whole.convert(0, 0)
		names: list[str] = []
		while settings.total.parts >> len(names):
			next(steps)  # which fills in one current
			names.append(settings.names[len(names)])
		# `Settings` cut down to those currents. Its module is unloaded, so it goes by its type.
		return Figures(record, type(settings)({}, settings, {}, names, settings.total, []))

	def _begin(self, circuits: "Circuits") -> Batch:
		return Batch(circuits, circuits.weights, 0, circuits.kernel.frames.rate * _MS, 0)

	def _add(self, batch: Batch, flags: int) -> bool:
		row = self._recent.last_row()
		return batch.add(self._recent.rows, row, self._recent.rows[row - LENGTH], flags)
